import { Buckets } from "../../../actors/database/buckets.ts";
import { asText, GantryError, show } from "../../../actors/errors.ts";
import { isoTime, type Sample } from "../../../actors/tag_json.ts";
import { matches } from "../../../actors/vsoa/urls.ts";
import type { Filter } from "../../database/filters.ts";
import { checkOptions, type Row } from "../../database/model.ts";
import { parseTime } from "../../database/time_phrases.ts";
import { toMilliseconds } from "../config/fields.ts";
import type { GatewayConfig } from "../config/schema.ts";
import type { OpenDatabase } from "../database_calls.ts";
import { jsonSize, PAGE_SIZE, sendable } from "../sendable.ts";
import { tagUrl } from "../tag_hub.ts";
import type { Recordings } from "./recordings.ts";

const MAX_BUCKETS = 1_500;
const MAX_SAMPLES = 2_000;
/** A reply must have room for the sample before it, and for one of its own. */
const MAX_SAMPLE_SIZE = PAGE_SIZE / 2 - 1;

/** What to get of a tag's history. */
interface HistoryQuery {
  from?: string;
  to?: string;
  /** A length of time, such as `1min`, or a number of milliseconds. */
  bucket?: string | number;
}

/** What the history is read from. */
export interface Records {
  config: GatewayConfig;
  databases: ReadonlyMap<string, OpenDatabase>;
  recordings: Recordings;
}

/** A recorded row as clients get it. */
export function sampleOfRow({ value, quality, time, detail }: Row): Sample {
  return { value, quality, time: (time as Date).toISOString(), ...detail as object } as Sample;
}

/** The recorded samples of one tag, or with a `bucket`, their least, greatest and mean by stretches of time. */
export async function readTagHistory(
  { config, databases, recordings }: Records,
  plc: string,
  tag: string,
  given: unknown,
): Promise<object> {
  const query = checkOptions("the param", given as HistoryQuery, ["from", "to", "bucket"]);
  const recording = config.record.find(({ tags }) => matches(tags, tagUrl(plc, tag)));
  if (!recording) throw new GantryError("UNKNOWN_TAG", `${show(tagUrl(plc, tag))} is not recorded`);
  const [from, to] = [
    await parseTime("from", query.from ?? "-1h"),
    await parseTime("to", query.to ?? "now"),
  ];
  if (from > to) throw new GantryError("INVALID_ARGUMENT", "from is later than to");

  const { table, target } = recording;
  const db = databases.get(recording.database)!.handle;
  const rowsOf = (...when: Filter): { filter: Filter; fields: string[] } => ({
    filter: [
      ["tag", "=", tag],
      ["plc", "=", plc],
      ["gateway", "=", config.name],
      ["time", ...when],
    ],
    fields: ["time", "quality", "value", "detail"],
  });
  const before = await db.findRow(table, { ...rowsOf("<", from), order: ["time", "DESC"] });
  const within = { ...rowsOf("between", [from, to]), order: ["time", "ASC"] };
  if (query.bucket === undefined) {
    const rows = await db.getTableData(table, { ...within, limit: MAX_SAMPLES + 1 });
    const previous = before && sendableOf(before);
    return { before: previous, ...page(rows.map(sendableOf), jsonSize(previous ?? null)) };
  }

  const buckets = new Buckets(+from, +to, widthOf(query.bucket, +to - +from));
  const isBehind = recordings.isBehind(target);
  let last = +from;
  if (before) buckets.add(+(before.time as Date), before.value as number | null);
  for await (
    const { time, value } of db.streamTableData(table, { ...within, fields: ["time", "value"] })
  ) {
    buckets.add(last = +(time as Date), value as number | null);
  }
  // While rows are still on their way, it is not known that the last value has held since.
  const hasHeld = !isBehind || await db.findRow(table, rowsOf(">", to));
  return {
    buckets: buckets.finish(hasHeld ? Date.now() : last).map((bucket) => ({
      ...bucket,
      time: isoTime(bucket.time),
    })),
  };
}

function widthOf(bucket: string | number, span: number): number {
  const width = typeof bucket === "number" ? Math.ceil(bucket) : toMilliseconds(asText(bucket));
  if (!(width! >= 1)) {
    throw new GantryError(
      "INVALID_ARGUMENT",
      `bucket must be a time such as 1min, not ${show(bucket)}`,
    );
  }
  if (span / width! <= MAX_BUCKETS) return width!;
  throw new GantryError(
    "INVALID_ARGUMENT",
    `that makes over ${MAX_BUCKETS} buckets. Take wider ones, or less time`,
  );
}

function sendableOf(row: Row): Sample {
  return sendable(sampleOfRow(row), MAX_SAMPLE_SIZE);
}

/**
 * As many samples as fit a reply that has `size` bytes already. A page ends between two times, so
 * that `next` repeats none.
 */
function page(samples: Sample[], size: number): { samples: Sample[]; next?: string } {
  const cut = samples.findIndex((sample, index) =>
    (size += jsonSize(sample) + 1) > PAGE_SIZE || index === MAX_SAMPLES
  );
  if (cut === -1) return { samples };
  const next = samples[cut].time;
  if (samples[0].time !== next) return { samples: samples.filter(({ time }) => time < next), next };
  return { samples: samples.slice(0, Math.max(cut, 1)), next: isoTime(Date.parse(next) + 1) };
}
