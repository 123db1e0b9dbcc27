import { printable } from "../text/printable.ts";
import type { ReceivedPayload } from "../vsoa/payload.ts";

const encoder = new TextEncoder();

/** Prints lines for people. Names from a file or a peer cannot steer the terminal. */
export function printLines(lines: string[]): void {
  console.log("%s", lines.map(printable).join("\n"));
}

/** Prints one line of JSON. */
export function printJson(value: unknown): void {
  writeAll(Deno.stdout, `${JSON.stringify(value)}\n`);
}

/** Writes text. When the reader has gone, as after `| head`, the command is over. */
export function writeAll(file: Pick<Deno.FsFile, "writeSync">, text: string): void {
  let bytes = encoder.encode(text);
  try {
    while (bytes.length > 0) bytes = bytes.subarray(file.writeSync(bytes));
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) Deno.exit(0);
    throw error;
  }
}

/** A payload as JSON can hold it: the data in base64. */
export function payloadJson(
  payload: ReceivedPayload | undefined,
): { param?: unknown; data?: string } {
  return { param: payload?.param, data: payload?.data?.toString("base64") };
}
