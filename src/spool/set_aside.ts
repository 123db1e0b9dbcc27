import { appendFile, mkdir, rename, stat } from "node:fs/promises";
import { join } from "node:path";

/** Past this many bytes the file is renamed, in the place of the one before it. */
const MAX_SIZE = 16 * 1024 * 1024;

/** Keeps rows that a database has refused, with its reasons, as lines of JSON in `folder`. */
export async function setAside(
  folder: string,
  refused: readonly { row: unknown; reason: string }[],
): Promise<string> {
  const file = join(folder, "refused.jsonl");
  await mkdir(folder, { recursive: true });
  if (await stat(file).then(({ size }) => size > MAX_SIZE, () => false)) {
    await rename(file, join(folder, "refused.old.jsonl"));
  }
  await appendFile(
    file,
    refused.map((entry) => `${JSON.stringify({ version: 1, ...entry })}\n`).join(""),
    { flush: true },
  );
  return file;
}
