// Sends 1 GB to a reader that is slower than the writer, and prints the memory of the one process
// that holds both ends.
//   deno task bench stream_memory [node|web] [tcp|tls]
import { Buffer } from "node:buffer";
import { pipeline } from "node:stream/promises";
import { acceptStream, openStream } from "../../src/vsoa/stream.ts";
import { makeCertificates } from "../support/certificates.ts";
import { tempFolder } from "../support/world.ts";

const MB = 2 ** 20;
const TOTAL = 1024 * MB;
const BYTES_PER_MS = 100 * MB / 1000;
const [api = "node", transport = "tcp"] = Deno.args;
const host = "127.0.0.1";

using folder = tempFolder();
const certificates = transport === "tls" ? makeCertificates(folder.path) : undefined;
await using server = acceptStream({ host, tls: certificates?.server });
await using client = openStream(
  { host, port: server.tunid },
  certificates && { ca: certificates.ca },
);

let written = 0;
function* source() {
  for (; written < TOTAL; written += 65_536) yield Buffer.alloc(65_536, 1);
}
const sending = api === "web"
  ? ReadableStream.from(source()).pipeTo(server.toWeb().writable)
  : pipeline(source, server);

const started = performance.now();
const resident = [];
let read = 0;
let lead = 0;
for await (const chunk of api === "web" ? client.toWeb().readable : client) {
  read += chunk.length;
  lead = Math.max(lead, written - read);
  if (read >= (resident.length + 1) * TOTAL / 8) resident.push(Deno.memoryUsage().rss);
  const early = read / BYTES_PER_MS - (performance.now() - started);
  if (early > 5) await new Promise((resolve) => setTimeout(resolve, early));
}
await sending;
if (read !== TOTAL) throw new Error(`${read} of ${TOTAL} bytes arrived`);
console.log(`${api} streams over ${transport}: ${Math.round(performance.now() - started)} ms`);
console.log(`resident MB after each 128 MB: ${resident.map((rss) => Math.round(rss / MB))}`);
console.log(`the writer was at most ${(lead / MB).toFixed(1)} MB ahead`);
