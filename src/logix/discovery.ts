import { Buffer } from "node:buffer";
import {
  carriesData,
  type Channel,
  instancePath,
  malformed,
  refusalOf,
  Service,
  Status,
  symbolPath,
  uint16,
} from "./cip.ts";
import { templateIdOf, Templates } from "./templates.ts";
import { STRUCTURE_CODE, type Variable } from "./types.ts";

/** One tag that the controller has. */
export interface DiscoveredTag {
  /** Its instance number in the controller or its program. */
  id: number;
  /** Its name, which for a program's tag is like `Program:Main.Step`. */
  name: string;
  /** Its type, or that of its elements: the CIP code, the template's number and the name. */
  type: { code: number; sint: number | null; string: string };
  /** Whether the type is a structure. The strings of a Logix controller are. */
  structure: boolean;
  /** The size of each dimension. Empty unless it is an array. */
  dimensions: number[];
}

/** One entry of a tag list, as the controller gives it. */
interface SymbolEntry {
  id: number;
  name: string;
  typeWord: number;
  dimensions: number[];
}

/** What is known of a controller's tags. */
export interface Catalogue {
  discovered: DiscoveredTag[];
  /** By their names in lower case. */
  tags: Map<string, Variable>;
}

const SYMBOL_CLASS = 0x6b;
const IS_SYSTEM = 0x1000;
const NOT_A_TAG = /^(__|(Program|Routine|Task|Map|Cxn):)/;
const MAX_SYMBOLS = 500_000;
/** Three attributes: the name, the type and the dimensions. */
const ATTRIBUTES = uint16(3, 1, 2, 8);

/** Lists the tags of the controller, then those of each program. */
export async function listTags(channel: Channel): Promise<SymbolEntry[]> {
  const symbols: SymbolEntry[] = [];
  await listScope(channel, undefined, symbols);
  const programs = symbols.filter(({ name }) => name.startsWith("Program:"));
  for (const { name } of programs) await listScope(channel, name, symbols);
  return symbols.filter(({ name, typeWord }) =>
    !(typeWord & IS_SYSTEM) && !NOT_A_TAG.test(name.replace(/^Program:\w+\./, ""))
  );
}

async function listScope(
  channel: Channel,
  program: string | undefined,
  symbols: SymbolEntry[],
): Promise<void> {
  const scope = symbolPath(program ? [program] : []);
  for (let next = 0;;) {
    const path = Buffer.concat([scope, instancePath(SYMBOL_CLASS, next)]);
    const reply = await channel.send({ service: Service.LIST_INSTANCES, path, data: ATTRIBUTES });
    if (!carriesData(reply)) {
      throw new Error(
        `it does not list the tags of ${program ?? "its project"}: ${refusalOf(reply)}`,
      );
    }
    const page = parsePage(reply.data, program ? `${program}.` : "");
    symbols.push(...page);
    if (symbols.length > MAX_SYMBOLS) throw new Error(`it has over ${MAX_SYMBOLS} tags`);
    if (reply.status === Status.OK) return;
    // A page that brings us no further would be asked for again for ever.
    if (page.length === 0 || page.at(-1)!.id < next) throw malformed();
    next = page.at(-1)!.id + 1;
  }
}

/** Each entry is an id, a name after its length, a type word and three sizes. */
function parsePage(data: Buffer, prefix: string): SymbolEntry[] {
  const page: SymbolEntry[] = [];
  for (let at = 0; at < data.length;) {
    const nameEnd = at + 6 + data.readUInt16LE(at + 4);
    const typeWord = data.readUInt16LE(nameEnd);
    const sizes = [2, 6, 10].map((offset) => data.readUInt32LE(nameEnd + offset));
    page.push({
      id: data.readUInt32LE(at),
      name: prefix + data.toString("latin1", at + 6, nameEnd),
      typeWord,
      dimensions: sizes.slice(0, typeWord >> 13 & 3),
    });
    at = nameEnd + 14;
  }
  return page;
}

/** Reads the templates that the listed tags need. */
export async function describeTags(
  channel: Channel,
  symbols: readonly SymbolEntry[],
  packsBools: boolean,
): Promise<Catalogue> {
  const templates = new Templates(channel, packsBools);
  const catalogue: Catalogue = { discovered: [], tags: new Map() };
  for (const { id, name, typeWord, dimensions } of symbols) {
    const tag = await templates.variable(name, typeWord, dimensions);
    const template = templateIdOf(typeWord);
    const structure = template !== undefined;
    const atomicCode = "code" in tag.type ? tag.type.code : typeWord & 0xff;
    catalogue.tags.set(name.toLowerCase(), tag);
    catalogue.discovered.push({
      id,
      name,
      type: {
        code: structure ? STRUCTURE_CODE : atomicCode,
        sint: template ?? null,
        string: tag.type.name,
      },
      structure,
      dimensions: [...tag.dimensions],
    });
  }
  return catalogue;
}
