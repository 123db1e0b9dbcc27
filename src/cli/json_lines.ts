import type { ReceivedPayload } from "../vsoa/payload.ts";

const encoder = new TextEncoder();

/** Prints one line of JSON. When the reader has gone, as after `| head`, the command is over. */
export function printJson(value: unknown): void {
  let bytes = encoder.encode(`${JSON.stringify(value)}\n`);
  try {
    while (bytes.length > 0) bytes = bytes.subarray(Deno.stdout.writeSync(bytes));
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
