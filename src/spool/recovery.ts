import { readdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Segment } from "./segment.ts";

/** A place in a segment: the offset of a line, and the number of its first item. */
export interface Place {
  offset: number;
  number: number;
}

/** The segments that earlier runs have left in `folder`, oldest first. */
export async function findSegments(folder: string): Promise<Segment[]> {
  const names = await readdir(folder).catch((error) =>
    error.code === "ENOENT" ? [] : Promise.reject(error)
  );
  const found = names.sort().flatMap((name) => Segment.named(folder, name) ?? []);
  for (const [index, segment] of found.entries()) {
    segment.size = (await stat(join(folder, segment.name))).size;
    const following = found[index + 1];
    if (following?.stream === segment.stream && following.order === segment.order + 1) {
      segment.end = following.first;
    } else await findEnd(segment);
  }
  return found;
}

/** Notes how far `oldest` has been delivered. It is not synced: without it, rows are only offered again. */
export async function saveCursor(
  folder: string,
  oldest: Segment | undefined,
  cursor: Place | undefined,
): Promise<void> {
  const hint = { version: 1, segment: oldest?.name, ...cursor };
  await writeFile(join(folder, "cursor.json"), JSON.stringify(hint)).catch(() => {});
}

/** How far `oldest` had been delivered, if that is known. */
export async function loadCursor(folder: string, oldest: Segment): Promise<Place | undefined> {
  const hint = await readFile(join(folder, "cursor.json"), "utf8").then(JSON.parse).catch(
    () => undefined,
  );
  const isSound = hint?.version === 1 && hint.segment === oldest.name &&
    await isPlaceIn(oldest, hint);
  return isSound ? { offset: hint.offset, number: hint.number } : undefined;
}

async function findEnd(segment: Segment): Promise<void> {
  for (let offset = 0; offset < segment.size;) {
    for await (const { entry, after } of segment.read(offset)) {
      if (entry) segment.end = entry.first + entry.items.length;
      offset = after;
    }
  }
}

/** A cursor has no checksum, and a wrong one would skip rows, so the segment must bear it out. */
async function isPlaceIn(segment: Segment, { offset, number }: Place): Promise<boolean> {
  if (!Number.isInteger(offset) || offset < 0 || offset > segment.size) return false;
  for await (const { entry } of segment.read(offset)) {
    if (entry) return entry.first === number;
  }
  return number === segment.end;
}
