import { GantryError, messageOf } from "../../actors/errors.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";
import type { ReceivedPayload } from "../vsoa/payload.ts";
import { connect, type ConnectFlags, splitUrl } from "./connect.ts";
import { payloadJson, printJson } from "./output.ts";

/** `gantry call`: prints the reply, and then a line for each piece of its stream if it has one. */
export async function call(
  url: string,
  json: string | undefined,
  flags: ConnectFlags & { set?: boolean },
): Promise<void> {
  const { server, path } = splitUrl(url);
  const param = parseParam(json);
  await using client = await connect(server, flags);
  try {
    const method = flags.set ? "SET" : "GET";
    const { payload, tunid } = await client.fetch(path, { method }, { param }, flags.timeout);
    printJson({ status: 0, ...payloadJson(payload) });
    if (tunid) {
      for await (const data of client.createStream(tunid, flags.timeout)) {
        printJson(payloadJson({ data }));
      }
    }
  } catch (error) {
    if (error instanceof VsoaError && error.status) {
      printJson({ status: error.status, ...payloadJson(error.payload as ReceivedPayload) });
    }
    throw error;
  }
}

function parseParam(json: string | undefined): unknown {
  try {
    return json === undefined ? undefined : JSON.parse(json);
  } catch (error) {
    const advice = `Quote it for the shell, as in '{"value":5}' or '"text"'`;
    throw new GantryError(
      "INVALID_ARGUMENT",
      `the param is not JSON: ${messageOf(error)}. ${advice}`,
    );
  }
}
