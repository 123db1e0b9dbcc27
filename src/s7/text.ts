import { Buffer } from "node:buffer";
import { GantryError, show } from "../../actors/errors.ts";

/** A text encoding. Each direction gives undefined for what it cannot carry exactly. */
export interface TextCodec {
  name: string;
  decode(bytes: Buffer): string | undefined;
  encode(text: string): Buffer | undefined;
}

/** ISO 8859-1. TextDecoder takes that name for Windows-1252. */
export const LATIN_1: TextCodec = {
  name: "Latin-1",
  decode: (bytes) => bytes.toString("latin1"),
  encode: (text) => /[\u0100-\uffff]/.test(text) ? undefined : Buffer.from(text, "latin1"),
};

/** The encoding of a WSTRING. */
export const UTF_16: TextCodec = codecOf(
  "utf-16be",
  (text) => Buffer.from(text, "utf16le").swap16(),
);

/** The encoding with this name, for STRING and CHAR. It throws if there is none. */
export function textCodec(label = "latin1"): TextCodec {
  if (/^(latin-?1|iso-?8859-1)$/i.test(label)) return LATIN_1;
  let name = "";
  try {
    name = new TextDecoder(label).encoding;
  } catch { /* Refused below. */ }
  if (name === "" || /^(utf-16|iso-2022)/.test(name) || /ascii/i.test(label)) {
    throw new GantryError(
      "INVALID_OPTION",
      `encoding must be one such as latin1, windows-1252, shift_jis or utf-8, not ${show(label)}`,
    );
  }
  if (name === "utf-8") return codecOf(name, (text) => Buffer.from(text));
  let table: Map<string, number[]> | undefined;
  return codecOf(name, (text) => {
    const codes = table ??= codeTable(name);
    return Buffer.from([...text].flatMap((character) => codes.get(character) ?? []));
  });
}

function codecOf(name: string, encode: (text: string) => Buffer): TextCodec {
  const decode = (bytes: Buffer): string | undefined => {
    try {
      return new TextDecoder(name, { fatal: true, ignoreBOM: true }).decode(bytes);
    } catch {
      return undefined;
    }
  };
  return {
    name,
    decode,
    encode(text): Buffer | undefined {
      const bytes = encode(text);
      return decode(bytes) === text ? bytes : undefined;
    },
  };
}

/** The platform only decodes legacy encodings, so the way back is found by decoding every code. */
function codeTable(name: string): Map<string, number[]> {
  const decoder = new TextDecoder(name);
  const table = new Map<string, number[]>();
  const learn = (...code: number[]): boolean => {
    const character = decoder.decode(Uint8Array.from(code));
    if (character.length !== 1 || character === "\ufffd") return false;
    if (!table.has(character)) table.set(character, code);
    return true;
  };
  for (let lead = 0; lead < 256; lead++) {
    if (!learn(lead)) { for (let trail = 0x40; trail < 256; trail++) learn(lead, trail); }
  }
  return table;
}
