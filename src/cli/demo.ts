import { join } from "node:path";
import { GantryError } from "../../actors/errors.ts";
import type { GatewaySettings } from "../host/config/schema.ts";
import { type Host, startHost } from "../host/host.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { printable } from "../text/printable.ts";
import { BottlingLine, LINE_TAGS } from "./demo_line.ts";
import { stopSignal } from "./signals.ts";

/** `gantry demo`: a real gateway on a simulated line, in a folder that is removed afterwards. */
export async function demo(): Promise<void> {
  using stop = stopSignal();
  await using cleanUp = new AsyncDisposableStack();
  const data = cleanUp.adopt(
    await Deno.makeTempDir({ prefix: "gantry-demo-" }),
    (folder) => Deno.remove(folder, { recursive: true }),
  );
  const line = cleanUp.use(new BottlingLine());
  const host = cleanUp.use(
    await startOnFreePort({
      name: "demo",
      data,
      plcs: { filler: { driver: "s7", ...await line.plc.start(), poll: "100ms", tags: LINE_TAGS } },
      record: [{ tags: "/tags/" }],
    }),
  );
  console.log("%s", introduction(`vsoa://${formatEndpoint(host.vsoaAddress!)}`, data));
  cleanUp.adopt(showLive(host), clearInterval);
  await stop.received;
}

async function startOnFreePort(settings: GatewaySettings): Promise<Host> {
  try {
    return await startHost({ ...settings, vsoa: { listen: 3001 } });
  } catch (error) {
    if (!(error instanceof GantryError) || error.code !== "LISTEN_FAILED") throw error;
    return await startHost({ ...settings, vsoa: { listen: 0 } });
  }
}

function introduction(url: string, data: string): string {
  return `Gantry is polling a simulated S7 that runs a bottling line. Ctrl-C stops it.

  VSOA   ${url}, no password
  Rows   ${join(data, "internal.db")}, table samples

Connect any VSOA client and subscribe to /tags/. From another terminal:

  deno task gantry sub ${url}/tags/
  deno task gantry call --set ${url}/tags/filler/RUN '{"value":false}'
`;
}

/** Redraws a table in a terminal. Into a pipe, it prints one table after another. */
function showLive(host: Host): ReturnType<typeof setInterval> {
  const isTerminal = Deno.stdout.isTerminal();
  let drawn = 0;
  return setInterval(() => {
    const rows = Object.keys(LINE_TAGS).map((tag) => {
      const { value, quality } = host.tags.get("filler", tag);
      return `  ${`/tags/filler/${tag}`.padEnd(30)}${
        printable(String(value)).padStart(12)
      }  ${quality}`;
    });
    const rewind = isTerminal && drawn > 0 ? `\x1b[${drawn}F\x1b[J` : "";
    console.log("%s", `${rewind}${rows.join("\n")}${isTerminal ? "" : "\n"}`);
    drawn = rows.length;
  }, isTerminal ? 200 : 1_000);
}
