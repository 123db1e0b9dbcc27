import type { ServerResponse } from "node:http";
import type { TagUpdate } from "../../actors/messages.ts";
import { problemsIn } from "../../actors/supervisor/problems.ts";
import { jsonValue } from "../../actors/tag_json.ts";
import type { GatewayConfig } from "../host/config/schema.ts";
import type { Gateway } from "../host/gateway.ts";
import { storable } from "../host/record/kinds.ts";
import { tagUrl, type WriteRecord } from "../host/tag_hub.ts";
import { refuse } from "./call.ts";
import type { Visitor } from "./logins.ts";

/** The most pages that are open at once. */
const MAX_VIEWERS = 100;
/** How often changes are sent, in milliseconds. Of several changes of a tag, the last is. */
const TICK = 200;
const TICKS_PER_STATUS = 5;
const RECENT_WRITES = 50;

/** The URL whose readers may see the tree. */
export const SYSTEM_URL = "/system/actors";

interface Viewer extends Visitor {
  response: ServerResponse;
  openedAt: number;
  isStatusDue: boolean;
  config: GatewayConfig;
  /** For each tag that it may read, its place in the snapshot. */
  places: Map<string, Map<string, number>>;
  changed: Map<number, TagUpdate>;
  writesSeen: number;
}

/** Server-sent events for the open pages. A page that reads slowly gets fewer, and holds no backlog. */
export class LiveFeed implements Disposable {
  readonly #gateway: Gateway;
  readonly #viewers = new Set<Viewer>();
  readonly #held = new DisposableStack();
  /** Newest first. */
  #writes: WriteRecord[] = [];
  #writeCount = 0;
  #ticks = 0;

  constructor(gateway: Gateway, guard: (tick: () => void) => () => void) {
    this.#gateway = gateway;
    const audit = (record: WriteRecord): void =>
      this.#remember([storable(record), ...this.#writes]);
    gateway.hub.auditors.add(audit);
    this.#held.defer(() => gateway.hub.auditors.delete(audit));
    this.#held.use(gateway.hub.watch((updates) => this.#note(updates)));
    this.#held.adopt(setInterval(guard(() => this.#tick()), TICK), clearInterval);
  }

  get viewers(): number {
    return this.#viewers.size;
  }

  /** Adds the writes from before it was made. */
  recall(earlier: WriteRecord[]): void {
    const oldest = this.#writes.at(-1)?.time ?? Infinity;
    this.#remember([...this.#writes, ...earlier.filter(({ time }) => time < oldest)]);
  }

  /** Sends a snapshot, and then changes until the page goes, the settings change or its login ends. */
  serve(response: ServerResponse, visitor: Visitor): void {
    if (this.viewers >= MAX_VIEWERS) refuse("BUSY", `${MAX_VIEWERS} pages are open already`);
    if (response.destroyed) return;
    const { rights } = visitor;
    const { config, hub } = this.#gateway;
    const viewer: Viewer = {
      ...visitor,
      response,
      openedAt: performance.now(),
      isStatusDue: true,
      config,
      places: new Map(),
      changed: new Map(),
      writesSeen: -1,
    };
    const tags: object[] = [];
    for (const [plc, updates] of hub.latest) {
      const places = new Map<string, number>();
      viewer.places.set(plc, places);
      for (const [tag, update] of updates) {
        if (!rights.mayRead(tagUrl(plc, tag))) continue;
        const { address, writable, min, max } = config.plcs.get(plc)?.tags.get(tag) ?? {};
        const write = writable && rights.mayWrite(tagUrl(plc, tag)) ? { writable, min, max } : {};
        places.set(
          tag,
          tags.push({ ...update, value: jsonValue(update.value), address, ...write }) - 1,
        );
      }
    }
    response.writeHead(200, {
      "content-type": "text/event-stream",
      "cache-control": "no-store",
      "x-accel-buffering": "no",
    });
    send(viewer, "snapshot", {
      name: config.name,
      user: rights.user,
      canLogOut: visitor.hasSession,
      hasLogins: config.users.size > 0,
      tags,
    });
    this.#sendStatus([viewer]);
    this.#viewers.add(viewer);
    response.on("close", () => this.#viewers.delete(viewer));
  }

  [Symbol.dispose](): void {
    this.#held.dispose();
  }

  #remember(writes: WriteRecord[]): void {
    this.#writes = writes.slice(0, RECENT_WRITES);
    this.#writeCount++;
  }

  #note(updates: readonly TagUpdate[]): void {
    for (const { places, changed } of this.#viewers) {
      for (const update of updates) {
        const place = places.get(update.plc)?.get(update.tag);
        if (place !== undefined) changed.set(place, update);
      }
    }
  }

  #tick(): void {
    const isStatusTick = ++this.#ticks % TICKS_PER_STATUS === 0;
    const due: Viewer[] = [];
    for (const viewer of this.#viewers) {
      viewer.isStatusDue ||= isStatusTick;
      const { response, changed } = viewer;
      if (viewer.config !== this.#gateway.config || viewer.judge() !== viewer.rights) {
        this.#viewers.delete(viewer);
        response.end("event: again\ndata: null\n\n");
      } else if (response.writableLength === 0) {
        const changes = Array.from(
          changed,
          (
            [place, { value, time, error }],
          ) => [place, jsonValue(value), time, ...error === undefined ? [] : [error]],
        );
        if (changes.length > 0) send(viewer, "changes", changes);
        changed.clear();
        if (viewer.isStatusDue) due.push(viewer);
      }
    }
    if (due.length > 0) this.#sendStatus(due);
  }

  #sendStatus(viewers: Viewer[]): void {
    const tree = this.#gateway.inspect();
    const system = { tree, problems: problemsIn(tree) };
    for (const viewer of viewers) {
      const { rights } = viewer;
      const writes = viewer.writesSeen === this.#writeCount
        ? undefined
        : this.#writes.filter(({ plc, tag }) => rights.mayRead(tagUrl(plc, tag)));
      viewer.writesSeen = this.#writeCount;
      viewer.isStatusDue = false;
      // By this the page tells how long the event has been on its way.
      const elapsed = Math.round(performance.now() - viewer.openedAt);
      send(viewer, "status", {
        now: Date.now(),
        elapsed,
        writes,
        ...rights.mayRead(SYSTEM_URL) && system,
      });
    }
  }
}

function send({ response }: Viewer, event: string, data: unknown): void {
  response.write(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
}
