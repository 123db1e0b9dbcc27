import { loadGatewayFile } from "../host/config/load.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { printable } from "../text/printable.ts";
import { count } from "./words.ts";

/** `gantry check`: says what the file would do, or throws its mistakes. */
export async function check(file: string): Promise<void> {
  const { name, vsoa, plcs, record, services } = await loadGatewayFile(file);
  const lines = [`The gateway ${name} has no mistakes.`];
  if (vsoa) {
    lines.push(
      `  serves  vsoa://${formatEndpoint(vsoa.listen)}, ${
        vsoa.password ? "with a" : "with no"
      } password`,
    );
  }
  for (const [plc, { host, poll, tags }] of plcs) {
    const writable = [...tags.values()].filter((tag) => tag.writable).length;
    lines.push(
      `  polls   ${plc} at ${host} every ${poll} ms: ${
        count(tags.size, "tag")
      }, ${writable} writable`,
    );
  }
  for (const { tags, database, table } of record) {
    lines.push(`  records ${tags} in ${database}.${table}`);
  }
  for (const service of services) lines.push(`  runs    ${service.name}`);
  console.log("%s", lines.map(printable).join("\n"));
}
