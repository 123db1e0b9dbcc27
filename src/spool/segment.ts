import { Buffer } from "node:buffer";
import { type FileHandle, open, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import { GantryError } from "../../actors/errors.ts";

/** The version of the format of a segment. It ends the file's name. */
const VERSION = 1;
const NAME = /^(\d{12})\.([\da-f-]{36})\.(\d+)\.v(\d+)$/;
const NEWLINE = 0x0a;
/** How many bytes are read at a time, unless one line is longer. */
const READ_SIZE = 1024 * 1024;

/** One line of a segment: items, of which the first has the number `first`. */
export interface Entry {
  first: number;
  items: unknown[];
}

/** A line is its CRC-32 in hex, a space, and `[first, items]` as JSON. */
export function encodeEntry({ first, items }: Entry): Buffer {
  const json = Buffer.from(JSON.stringify([first, items]));
  return Buffer.concat([Buffer.from(`${checksumOf(json)} `), json, Buffer.of(NEWLINE)]);
}

function checksumOf(bytes: Uint8Array): string {
  return crc32(bytes).toString(16).padStart(8, "0");
}

function decodeEntry(line: Buffer): Entry | undefined {
  const json = line.subarray(9);
  if (line.toString("latin1", 0, 8) !== checksumOf(json) || json.length === 0) return undefined;
  const [first, items] = JSON.parse(json.toString());
  return { first, items };
}

/** One file of a spool, which is only ever appended to. On a disk that takes nothing, it is in memory. */
export class Segment {
  /** The number after that of its last item. */
  end: number;
  size = 0;

  readonly name: string;
  readonly #path: string | undefined;
  readonly #lines: Buffer[] = [];
  #file: FileHandle | undefined;

  constructor(
    folder: string | undefined,
    readonly order: number,
    readonly stream: string,
    readonly first: number,
  ) {
    this.name = `${String(order).padStart(12, "0")}.${stream}.${first}.v${VERSION}`;
    this.#path = folder && join(folder, this.name);
    this.end = first;
  }

  /** Whether a file's name is that of a segment, of any version. */
  static isName(name: string): boolean {
    return NAME.test(name);
  }

  /** The segment that a file's name stands for, if any. It throws for one that a newer Gantry wrote. */
  static named(folder: string, name: string): Segment | undefined {
    const [, order, stream, first, version] = NAME.exec(name) ?? [];
    if (!order) return undefined;
    if (Number(version) === VERSION) {
      return new Segment(folder, Number(order), stream, Number(first));
    }
    throw new GantryError(
      "WRONG_FORMAT",
      `${join(folder, name)} has format version ${version}, which needs a newer Gantry`,
    );
  }

  get isOnDisk(): boolean {
    return this.#path !== undefined;
  }

  /** Resolves once the line is on the disk. After a failure, nothing more may be appended. */
  async append(line: Buffer, count: number): Promise<void> {
    if (this.#path) {
      this.#file ??= await create(this.#path);
      await this.#file.appendFile(line);
      await this.#file.datasync();
    } else {
      this.#lines.push(line);
    }
    this.size += line.length;
    this.end += count;
  }

  /** Some lines from `offset` on, each with the offset after it. One that is torn or damaged has no entry. */
  async *read(offset: number): AsyncGenerator<{ entry: Entry | undefined; after: number }> {
    let bytes = await this.#bytes(offset, READ_SIZE);
    if (!bytes.includes(NEWLINE)) bytes = await this.#bytes(offset, Infinity);
    if (!bytes.includes(NEWLINE)) return yield { entry: undefined, after: this.size };
    for (let at = 0, end; (end = bytes.indexOf(NEWLINE, at)) !== -1; at = end + 1) {
      yield { entry: decodeEntry(bytes.subarray(at, end)), after: offset + end + 1 };
    }
  }

  async close(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    await file?.close().catch(() => {});
  }

  async remove(): Promise<void> {
    await this.close();
    if (this.#path) await rm(this.#path, { force: true });
  }

  async #bytes(offset: number, most: number): Promise<Buffer> {
    const length = Math.max(Math.min(this.size - offset, most), 0);
    if (!this.#path) return Buffer.concat(this.#lines).subarray(offset, offset + length);
    // A file that somebody has deleted reads as damaged, and so blocks nothing.
    const file = await open(this.#path).catch((error) =>
      error.code === "ENOENT" ? undefined : Promise.reject(error)
    );
    if (!file) return Buffer.alloc(0);
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset)
      .finally(() => file.close());
    return buffer.subarray(0, bytesRead);
  }
}

async function create(path: string): Promise<FileHandle> {
  await Deno.mkdir(dirname(path), { recursive: true });
  const file = await open(path, "wx");
  // The name must survive a power cut too. Windows cannot sync a folder, and need not.
  await open(dirname(path)).then((folder) => folder.sync().finally(() => folder.close())).catch(
    () => {},
  );
  return file;
}
