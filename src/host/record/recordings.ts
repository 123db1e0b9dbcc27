import { Backlog } from "../../../actors/database/backlog.ts";
import { RecordedTags } from "../../../actors/database/recorded_tags.ts";
import type { TagUpdate } from "../../../actors/messages.ts";
import type { ActorReport } from "../../../actors/supervisor/tree.ts";
import { patternsFor } from "../../../actors/vsoa/urls.ts";
import { samplesModel, WRITES_MODEL } from "../../database/records.ts";
import type { Store } from "../../database/store.ts";
import type { GatewayConfig } from "../config/schema.ts";
import type { OpenDatabase } from "../database_calls.ts";
import type { Part } from "../part.ts";
import { type TagHub, tagUrl, type WriteRecord } from "../tag_hub.ts";
import { SAMPLES, storable, wasNeverSent, WRITES } from "./kinds.ts";
import { recorderChild, retentionChild } from "./table_target.ts";
import { UPLINK, uplinkChild } from "./uplink.ts";

/** The most writes that wait to be audited. */
const MAX_WAITING_WRITES = 50_000;

/** What waits for one target. It outlives the target's recorder, so that a restart loses nothing. */
interface Feed {
  tags: RecordedTags;
  backlog: Backlog<TagUpdate>;
  report?: () => ActorReport;
}

/** Whether a tag lies under any of `patterns`. */
function isUnder(patterns: ReadonlySet<string>, plc: string, tag: string): boolean {
  return patternsFor(tagUrl(plc, tag)).some((pattern) => patterns.has(pattern));
}

/** Where each target's samples end up. */
function placesOf({ databases, record, uplinked, mqtt }: GatewayConfig): Map<string, string> {
  const places = new Map(record.map(({ target, database }) => {
    const { settings } = databases.get(database)!;
    const place = settings.dialect === "sqlite"
      ? [settings.storage]
      : [settings.host, settings.port, settings.database];
    return [target, place.join()];
  }));
  return uplinked.length > 0 ? places.set(UPLINK, [mqtt?.broker, mqtt?.topic].join()) : places;
}

/** All that the gateway records: samples, and the audit of writes. */
export class Recordings {
  readonly #hub: TagHub;
  readonly #databases: ReadonlyMap<string, OpenDatabase>;
  readonly #feeds = new Map<string, Feed>();
  readonly #writes = new Backlog<WriteRecord>(MAX_WAITING_WRITES);

  constructor(hub: TagHub, databases: ReadonlyMap<string, OpenDatabase>) {
    this.#hub = hub;
    this.#databases = databases;
    hub.watch((updates) => this.add(updates));
    hub.auditors.add((record) => {
      if (wasNeverSent(record)) this.#writes.addIfRoom(storable(record));
      else this.#writes.add([storable(record)]);
    });
  }

  add(updates: readonly TagUpdate[]): void {
    for (const { tags, backlog } of this.#feeds.values()) backlog.add(tags.pick(updates));
  }

  /** Whether rows that are more than a moment old have yet to reach `target`. */
  isBehind(target: string): boolean {
    const report = this.#feeds.get(target)?.report?.();
    return !report || report.problem !== undefined ||
      Object.values(report.queues!).some(({ depth }) => depth > 20_000);
  }

  /** Has each target take the tags that `config` gives it, from now on. */
  select(config: GatewayConfig): void {
    const groups = Map.groupBy([...config.record, ...config.uplinked], ({ target }) => target);
    for (const [target, { tags, backlog }] of this.#feeds) {
      const patterns = new Set(groups.get(target)?.map((recording) => recording.tags));
      const isRecorded = patterns.has("/tags/")
        ? undefined
        : ({ plc, tag }: TagUpdate): boolean => isUnder(patterns, plc, tag);
      backlog.add(tags.select(isRecorded, this.#hub.known()));
      if (patterns.size === 0) this.#feeds.delete(target);
    }
  }

  /** Gives each target that has moved since `before` the state of its tags, which may never change again. */
  followMoves(before: GatewayConfig, now: GatewayConfig): void {
    const places = placesOf(now);
    for (const [target, place] of placesOf(before)) {
      const feed = this.#feeds.get(target);
      if (feed && places.get(target) !== place) {
        feed.backlog.add(feed.tags.restate(this.#hub.known()));
      }
    }
  }

  /** The recorders and the retention that `config` asks for. */
  parts(config: GatewayConfig): Part[] {
    const storeOf = (database: string) => (): Store => this.#databases.get(database)!.store;
    const recorder = (database: string, spec: Part["spec"]): Part => {
      const isLocal = config.databases.get(database)!.settings.dialect === "sqlite";
      return { group: "recorders", spec, settings: [isLocal || config.spool] };
    };
    const parts: Part[] = [];
    if (config.mqtt && config.uplinked.length > 0) {
      const spec = uplinkChild(config, config.mqtt, this.#feed(UPLINK).backlog);
      parts.push({ group: "recorders", spec, settings: [config.mqtt, config.spool] });
    }
    for (const [target, group] of Map.groupBy(config.record, ({ target }) => target)) {
      const [{ database, table }] = group;
      const feed = this.#feed(target);
      const [model, store] = [samplesModel(table), storeOf(database)];
      const onStarted = (report: () => ActorReport): void => void (feed.report = report);
      parts.push(
        recorder(
          database,
          recorderChild(config, {
            database,
            model,
            kind: SAMPLES,
            backlog: feed.backlog,
            store,
            onStarted,
          }),
        ),
      );
      const keeps = group.flatMap(({ keep }) => keep ?? []);
      if (keeps.length === 0) continue;
      // Where recordings overlap, the one that keeps longest counts. A row that none covers stays.
      const longest = new Map(
        Map.groupBy(group, ({ tags }) => tags).entries().map((
          [tags, same],
        ) => [tags, Math.max(...same.map(({ keep }) => keep ?? Infinity))]),
      );
      const keepOf = (plc: string, tag: string): number =>
        Math.max(...patternsFor(tagUrl(plc, tag)).flatMap((pattern) => longest.get(pattern) ?? []));
      const expiry = { table, gateway: config.name, keepOf, keeps, sparesLast: true };
      parts.push({
        group: "retention",
        spec: retentionChild(target, store, expiry),
        settings: group,
      });
    }
    if (config.plcs.size === 0) return parts;

    const { database, keep } = config.audit;
    const spec = recorderChild(config, {
      database,
      model: WRITES_MODEL,
      kind: WRITES,
      backlog: this.#writes,
      store: storeOf(database),
    });
    parts.push(recorder(database, spec));
    if (keep === undefined) return parts;
    const expiry = {
      table: WRITES_MODEL.name,
      gateway: config.name,
      keepOf: () => keep,
      keeps: [keep],
      sparesLast: false,
    };
    return [...parts, {
      group: "retention",
      spec: retentionChild(spec.id, storeOf(database), expiry),
      settings: keep,
    }];
  }

  #feed(target: string): Feed {
    if (!this.#feeds.has(target)) {
      this.#feeds.set(target, { tags: new RecordedTags(), backlog: new Backlog() });
    }
    return this.#feeds.get(target)!;
  }
}
