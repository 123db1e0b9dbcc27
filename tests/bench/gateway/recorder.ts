// Records polls in which every tag has changed, as fast as they are taken, and prints the rate.
// Its argument is JSON: { way, options, data, tags, polls }.
import { DatabaseSync } from "node:sqlite";
import work from "./work.cjs";

const { way, options, data, tags, polls } = JSON.parse(Deno.args[0]);
const COLUMNS = ["gateway", "plc", "tag", "time", "quality", "value"];
/** As Gantry has on SQLite, when it is behind. */
const POLLS_A_COMMIT = 5;
const START = Date.UTC(2026, 0, 1);
const names = Array.from({ length: tags }, (_, tag) => work.nameOf(tag));
const timeOf = (poll) => START + 100 * poll;
const valueOf = (tag, poll) => Math.round(1000 * work.valueAt(tag, poll)) / 1000;

function rowsOf(poll) {
  const time = new Date(timeOf(poll)).toISOString();
  return names.map((name, tag) => ["line1", "press", name, time, "good", valueOf(tag, poll)]);
}

async function openPostgres() {
  const { default: postgres } = await import("postgres");
  const { dialect: _, ...connection } = options;
  return postgres({ ...connection, max: 1 });
}

/** Each opens its database, and gives `store` for one poll, and `flush` if that returns early. */
const WAYS = {
  // The whole gateway, with the polls handed in where a PLC session hands in its own.
  async gantry() {
    const { startHost } = await import("../../../src/mod.ts");
    const host = await startHost({
      name: "line1",
      data,
      databases: { plant: options },
      record: [{ tags: "/tags/", database: "plant" }],
    });
    const report = () => host.inspect().children.find(({ id }) => id === "recorders").children[0];
    let offered = 0;
    const untilBehindBy = async (most) => {
      while (offered - report().counters.recorded > most) {
        await new Promise((resolve) => setTimeout(resolve, 5));
      }
    };
    return {
      store(poll) {
        const time = timeOf(poll);
        host.tags.publish(names.map((name, tag) => (
          { plc: "press", tag: name, value: valueOf(tag, poll), quality: "good", time }
        )));
        offered += tags;
        return untilBehindBy(2 * POLLS_A_COMMIT * tags);
      },
      flush: () => untilBehindBy(0),
    };
  },

  sqlite() {
    const database = new DatabaseSync(options.storage);
    database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
    const insert = database.prepare(
      `INSERT INTO samples (${COLUMNS}) VALUES (${COLUMNS.map(() => "?")})`,
    );
    return {
      store(poll) {
        if (!database.isTransaction) database.exec("BEGIN");
        for (const row of rowsOf(poll)) insert.run(...row);
        if (poll % POLLS_A_COMMIT === 0) database.exec("COMMIT");
      },
    };
  },

  async postgres() {
    const sql = await openPostgres();
    return {
      store: (poll) => sql`INSERT INTO samples (${sql(COLUMNS)}) VALUES ${sql(rowsOf(poll))}`,
    };
  },

  async copy() {
    const { pipeline } = await import("node:stream/promises");
    const sql = await openPostgres();
    return {
      store: async (poll) =>
        pipeline(
          [rowsOf(poll).map((row) => `${row.join("\t")}\n`).join("")],
          await sql`COPY samples (${sql(COLUMNS)}) FROM STDIN`.writable(),
        ),
    };
  },
};

const { store, flush } = await WAYS[way]();
// The first poll opens the connection and prepares the statement.
await store(0);
await flush?.();
const began = performance.now();
for (let poll = 1; poll <= polls; poll++) await store(poll);
await flush?.();
const rate = tags * polls / (performance.now() - began) * 1000;
const peak = /VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))[1] * 1024 / 1e6;
let sum = 0;
for (let poll = 0; poll <= polls; poll++) {
  for (let tag = 0; tag < tags; tag++) sum += valueOf(tag, poll);
}
console.log(`result ${JSON.stringify({ rate, peak, sum })}`);
Deno.exit();
