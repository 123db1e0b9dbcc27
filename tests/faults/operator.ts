import { Client, method } from "../../src/vsoa/mod.ts";
import { pause } from "./faults.ts";
import { Freshness } from "./freshness.ts";
import { MAX_COMMAND } from "./plant.ts";

const PACE = 40;
const PATIENCE = 10_000;

/** A VSOA client that subscribes, reads and writes all the while, and notes what it was told. */
export class Operator {
  /** Every write: `{ plc, tag, value, isValid, time }`, and once it is answered, its `outcome`. */
  writes = [];
  /** Every sample that was published. */
  samples = [];
  /** What a subscriber shows now, by URL. */
  shown = new Map();
  freshness = new Freshness();

  #client = new Client({ quick: false });
  #underWay = new Set();
  #isOn = true;
  #loops;

  constructor(port, plcs, random) {
    this.#client.on("message", (url, { param }) => {
      const [plc, tag] = url.split("/").slice(2);
      this.samples.push({ plc, tag, ...param });
      this.shown.set(url, param);
    });
    this.#loops = Promise.all([this.#watch(port, plcs), this.#operate(Object.keys(plcs), random)]);
  }

  async get(url) {
    return (await this.#client.fetch(url, PATIENCE)).payload?.param;
  }

  /** Writes a value that no other write has. It resolves to the outcome, if one is told. */
  async write(plc, flaw) {
    const number = this.writes.length + 1;
    const value = { "too large": MAX_COMMAND + number, "text": `n${number}` }[flaw] ?? number;
    const tag = flaw === "read-only" ? "STEADY" : "COMMAND";
    const write = { plc, tag, value, isValid: !flaw, time: Date.now() };
    this.writes.push(write);
    return write.outcome = await this.#client
      .fetch(`/tags/${plc}/${tag}`, { method: method.SET }, { param: { value } }, PATIENCE)
      .then(() => "written", (error) => error.payload?.param?.code);
  }

  async [Symbol.asyncDispose]() {
    this.#isOn = false;
    await this.#loops;
    await this.#client.close();
    await Promise.all(this.#underWay);
  }

  async #operate(names, random) {
    for (; this.#isOn; await pause(PACE)) {
      if (!this.#client.connected) continue;
      const flaw = ["too large", "text", "read-only"][Math.floor(random() * 20)];
      const written = this.write(names[Math.floor(random() * names.length)], flaw);
      this.#underWay.add(written);
      written.then(() => this.#underWay.delete(written));
    }
  }

  async #watch(port, plcs) {
    const states = () =>
      new Map(Object.entries(plcs).map(([name, { count, isSlow }]) => [name, { count, isSlow }]));
    for (; this.#isOn; await pause(PACE)) {
      const before = states();
      const snapshot = await this.#snapshot(port).catch(() => this.#client.close());
      if (!snapshot) continue;
      for (const [url, sample] of snapshot) if (!this.shown.has(url)) this.shown.set(url, sample);
      this.freshness.judge(before, states(), { "a read": snapshot, "a subscriber": this.shown });
    }
  }

  async #snapshot(port) {
    if (!this.#client.connected) {
      this.shown.clear();
      await this.#client.connect({ addr: "127.0.0.1", port }, PATIENCE);
      await this.#client.subscribe("/tags/", PATIENCE);
    }
    return new Map(Object.entries((await this.get("/tags")).tags));
  }
}
