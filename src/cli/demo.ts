import { join } from "node:path";
import { GantryError } from "../../actors/errors.ts";
import type { GatewaySettings } from "../host/config/schema.ts";
import { type Host, startHost } from "../host/host.ts";
import { tagUrl } from "../host/tag_hub.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { printable } from "../text/printable.ts";
import { BottlingLine, LINE_TAGS } from "./demo_line.ts";
import { Palletiser, PALLETISER_TAGS } from "./demo_palletiser.ts";
import { stopSignal } from "./signals.ts";
import { temporaryFolder } from "./temporary_folder.ts";

/** `gantry demo`: a real gateway on a simulated line, in a folder that is removed afterwards. */
export async function demo(): Promise<void> {
  using stop = stopSignal();
  await using cleanUp = new AsyncDisposableStack();
  const data = await temporaryFolder(cleanUp);
  const line = cleanUp.use(new BottlingLine());
  const palletiser = cleanUp.use(
    new Palletiser(() => Number(line.plc.get(LINE_TAGS.BOTTLES.address))),
  );
  const s7 = await line.plc.start();
  const logix = await palletiser.plc.start();
  const settings: GatewaySettings = {
    name: "demo",
    data,
    plcs: {
      filler: { driver: "s7", ...s7, poll: "100ms", tags: LINE_TAGS },
      palletiser: { driver: "logix", ...logix, poll: "200ms", tags: PALLETISER_TAGS },
    },
    record: [{ tags: "/tags/" }],
  };
  const host = cleanUp.use(await startOnFreePorts(settings));
  console.log("%s", introduction(host, data));
  cleanUp.adopt(showLive(host), clearInterval);
  await stop.received;
}

/** Takes the usual ports, and in the place of each that is taken, any other. */
async function startOnFreePorts(
  settings: GatewaySettings,
  ports = { vsoa: 3001, console: 8080 },
): Promise<Host> {
  try {
    return await startHost({
      ...settings,
      vsoa: { listen: ports.vsoa },
      console: { listen: ports.console },
    });
  } catch (error) {
    const taken = Object.entries(ports).find(([, port]) => isTaken(port, error));
    if (!taken) throw error;
    return await startOnFreePorts(settings, { ...ports, [taken[0]]: 0 });
  }
}

function isTaken(port: number, error: unknown): boolean {
  return port > 0 && error instanceof GantryError && error.code === "LISTEN_FAILED" &&
    error.message.includes(`:${port}:`);
}

function introduction(host: Host, data: string): string {
  const url = `vsoa://${formatEndpoint(host.vsoaAddress!)}`;
  const command = import.meta.url.endsWith(".ts") ? "deno task gantry" : "gantry";
  return `Gantry is polling a simulated bottling line: an S7 and a Logix PLC. Ctrl-C stops it.

  Console  ${host.consoleUrl}
  VSOA     ${url}, no password
  Rows     ${join(data, "internal.db")}, table samples

Connect any VSOA client and subscribe to /tags/. From another terminal:

  ${command} sub ${url}/tags/
  ${command} call --set ${url}/tags/filler/RUN '{"value":false}'
`;
}

function rowOf(host: Host, plc: string, tag: string): string {
  const { value, quality, unit = "" } = host.tags.get(plc, tag);
  const reading = `${printable(String(value)).padStart(10)} ${unit.padEnd(6)}`;
  return `  ${tagUrl(plc, tag).padEnd(36)}${reading}${quality}`;
}

/** Redraws a table in a terminal. Into a pipe, it prints one table after another. */
function showLive(host: Host): ReturnType<typeof setInterval> {
  const isTerminal = Deno.stdout.isTerminal();
  let drawn = 0;
  return setInterval(() => {
    const rows = [
      ...Object.keys(LINE_TAGS).map((tag) => rowOf(host, "filler", tag)),
      ...Object.keys(PALLETISER_TAGS).map((tag) => rowOf(host, "palletiser", tag)),
    ];
    const rewind = isTerminal && drawn > 0 ? `\x1b[${drawn}F\x1b[J` : "";
    console.log("%s", `${rewind}${rows.join("\n")}${isTerminal ? "" : "\n"}`);
    drawn = rows.length;
  }, isTerminal ? 200 : 1_000);
}
