import { loadGatewayFile } from "../host/config/load.ts";
import { formatMistake } from "../host/config/mistakes.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { printLines } from "./output.ts";
import { count } from "./words.ts";

/** `gantry check`: says what the file would do, or throws its mistakes. */
export async function check(file: string, flags: { tags?: boolean }): Promise<void> {
  const config = await loadGatewayFile(file);
  const { name, vsoa, console: web, plcs, record, uplinked, vrpc, services, notes } = config;
  const lines = [...notes.map(formatMistake), `The gateway ${name} has no mistakes.`];
  if (vsoa) {
    const login = vsoa.password ? "with a password" : "with no password";
    lines.push(`  serves  vsoa://${formatEndpoint(vsoa.listen)}, ${login}`);
  }
  if (web) lines.push(`  shows   its console on ${formatEndpoint(web.listen)}`);
  for (const [plc, { host, poll, tags }] of plcs) {
    const writable = [...tags.values()].filter((tag) => tag.writable).length;
    const polled = `${count(tags.size, "tag")}, ${writable} writable`;
    lines.push(`  polls   ${plc} at ${host} every ${poll} ms: ${polled}`);
    if (flags.tags) {
      for (const [tag, settings] of tags) {
        lines.push(`            ${tag}: ${JSON.stringify(settings)}`);
      }
    }
  }
  for (const { tags, database, table } of record) {
    lines.push(`  records ${tags} in ${database}.${table}`);
  }
  for (const { tags } of uplinked) lines.push(`  sends   ${tags} to MQTT`);
  if (vrpc) lines.push(`  offers  VRPC as ${vrpc.domain}/${vrpc.agent ?? name}`);
  for (const service of services) lines.push(`  runs    ${service.name}`);
  printLines(lines);
}
