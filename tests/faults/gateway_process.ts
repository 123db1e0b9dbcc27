import { gantry, inRepository } from "../support/process.ts";
import { freePort } from "../support/world.ts";
import { MAX_COMMAND } from "./plant.ts";

export const POLL = 50;
export const TIMEOUT = 400;
/** In megabytes. */
export const SPOOL_LIMIT = 100;

const BAD_FILES = {
  "cut short": (settings) => JSON.stringify(settings).slice(0, -40),
  "unknown key": (settings) => JSON.stringify({ ...settings, recrod: [] }),
  "new name": (settings) => JSON.stringify({ ...settings, name: "other" }),
};

/** `gantry run` and its file, over all the times that it is started. */
export class GatewayProcess {
  port = freePort();
  /** How often each part's settings have been changed. */
  edits = { press: 0, filler: 0, spool: 0, plant: 0, internal: 0 };
  /** For each SIGKILL, the times just before and after it. */
  kills = [];
  /** Each end that was not as it should be, in words. */
  mishaps = [];
  #run;
  #isEnding = false;
  #log = "";

  constructor(folder, plcs, plantDatabase) {
    Object.assign(this, { folder, plcs, plantDatabase });
    this.internalFile = folder.file("data/internal.db");
  }

  /** The log of the runs that have ended. */
  get log() {
    return this.#log;
  }

  launch() {
    const file = this.#write(JSON.stringify(this.#settings(this.edits)));
    this.#isEnding = false;
    this.#run = gantry(["run", file], { DENO_V8_FLAGS: "--expose-gc" });
    this.#run.ended.then(({ code, output }) => {
      this.#log += output;
      if (!this.#isEnding) this.mishaps.push(`the gateway ended by itself, with code ${code}`);
      for (const [line] of output.matchAll(/Nobody caught this.*/g)) this.mishaps.push(line);
    });
  }

  async start() {
    this.launch();
    await this.#run.prints(/Running /);
  }

  async kill() {
    const from = Date.now();
    await this.#end("SIGKILL");
    this.kills.push({ from, to: Date.now() });
  }

  async stop() {
    const overdue = setTimeout(() => this.#end("SIGKILL"), 35_000);
    const { code } = await this.#end("SIGTERM").finally(() => clearTimeout(overdue));
    if (code !== 0) this.mishaps.push(`SIGTERM ended the gateway with code ${code}`);
  }

  reload(parts) {
    for (const part of parts) this.edits[part]++;
    this.#write(JSON.stringify(this.#settings(this.edits)));
    this.#run.signal("SIGHUP");
  }

  /** Offers a file with a mistake, and with changes that would show if it were taken. */
  reloadBadly(mistake) {
    this.#write(BAD_FILES[mistake](this.#settings({ ...this.edits, press: -1, spool: -1 })));
    this.#run.signal("SIGHUP");
  }

  async [Symbol.asyncDispose]() {
    if (this.#run) await this.#end("SIGKILL");
  }

  #end(signal) {
    this.#isEnding = true;
    return this.#run.stop(signal);
  }

  #write(text) {
    Deno.renameSync(this.folder.file("next.yaml", text), this.folder.file("gateway.yaml"));
    return this.folder.file("gateway.yaml");
  }

  #settings(edits) {
    const plcs = Object.entries(this.plcs).map(([name, { driver, port, addresses }]) => [name, {
      driver,
      host: "127.0.0.1",
      port,
      poll: `${POLL}ms`,
      timeout: `${TIMEOUT}ms`,
      tags: {
        COUNT: addresses.COUNT,
        COMMAND: { address: addresses.COMMAND, writable: true, max: MAX_COMMAND },
        STEADY: { address: addresses.STEADY, unit: `edit ${edits[name]}` },
      },
    }]);
    return {
      vsoa: { listen: `127.0.0.1:${this.port}` },
      plcs: Object.fromEntries(plcs),
      databases: {
        internal: {
          dialect: "sqlite",
          storage: this.internalFile,
          timeout: `${60_000 + edits.internal}ms`,
        },
        plant: { ...this.plantDatabase, timeout: `${2_000 + edits.plant}ms` },
      },
      record: [{ database: "internal" }, { database: "plant" }],
      spool: { limit: `${SPOOL_LIMIT + edits.spool}MB` },
      services: ["fragile", "gauge"].map((name) => ({
        name,
        file: inRepository(`tests/faults/${name}_service.ts`),
      })),
    };
  }
}
