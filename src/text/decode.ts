/** The text of a file, and where it stops being readable, if it does. */
export interface DecodedText {
  text: string;
  /** The offset in `text` of the first bytes that are neither UTF-8 nor UTF-16. */
  unreadableAt?: number;
}

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. Every kind of line end becomes `\n`. */
export function decodeText(bytes: Uint8Array): DecodedText {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return { text };
  } catch {
    return { text, unreadableAt: text.indexOf("\ufffd") };
  }
}

// Without a mark, UTF-16 shows in the zero half of its first character.
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}
