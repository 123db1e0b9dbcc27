// The trend of one tag: its record, and then what comes live. Where it had no good value, there is no line.
import { byId, setText } from "./dom.js";
import { ask, Refusal } from "./link.js";
import uPlot from "./uplot.js";

/**
 * @typedef {import("./link.js").Tag} Tag
 * @typedef {[time: number, value: number | null, min?: number | null, max?: number | null]} Point
 */

const BUCKETS = 600;
/** Past this many points, the record is asked for again, which then comes in buckets. */
const MAX_POINTS = 20_000;

const box = byId("chart");
const range = byId("range", HTMLSelectElement);
const note = byId("chart-note");

/** @param {unknown} value */
const numberOf = (value) =>
  typeof value === "number" || typeof value === "boolean" ? Number(value) : null;
/** @param {"color" | "borderColor" | "caretColor"} role The style sheet lends its colours through these. */
const colour = (role) => () => getComputedStyle(box)[role];

/** The chart. */
export class Trend {
  /** @type {Tag | undefined} */
  #tag;
  /** @type {Point[]} */
  #recorded = [];
  /** @type {Point[]} */
  #live = [];
  #now = Date.now();
  #requests = 0;
  #plot = createPlot();

  constructor() {
    range.addEventListener("change", () => this.#loadSoon());
    matchMedia("(prefers-color-scheme: dark)").addEventListener(
      "change",
      () => this.draw(this.#now),
    );
    new ResizeObserver(() =>
      this.#plot.setSize({ width: box.clientWidth - 8, height: box.clientHeight - 30 })
    ).observe(box);
  }

  /**
   * @param {Tag | undefined} tag
   * @param {number} now By the gateway's clock.
   * @param {boolean} isLive Otherwise the tag's value is not known to hold now.
   */
  choose(tag, now, isLive) {
    if (tag?.plc !== this.#tag?.plc || tag?.tag !== this.#tag?.tag) {
      [this.#recorded, this.#live] = [[], []];
    }
    this.#tag = tag;
    this.#now = now;
    if (tag) this.add(now, isLive ? tag.value : null);
    this.#loadSoon();
  }

  /**
   * @param {number} time
   * @param {unknown} value Null begins a gap.
   */
  add(time, value) {
    this.#live.push([Math.max(time, this.#live.at(-1)?.[0] ?? 0), numberOf(value)]);
    if (this.#live.length <= MAX_POINTS) return;
    this.#live.splice(0, MAX_POINTS / 2);
    this.#loadSoon();
  }

  /** @param {number} now */
  draw(now) {
    this.#now = now;
    const liveFrom = this.#live[0]?.[0] ?? now;
    const points = [...this.#recorded.filter(([time]) => time < liveFrom), ...this.#live];
    const from = now - Number(range.value) * 1000;
    const shown = points.slice(Math.max(points.findLastIndex(([time]) => time <= from), 0));
    // Each value is drawn up to the next point, so that a line ends just where its gap begins.
    const steps = shown.flatMap((
      [time, ...values],
      index,
    ) => [[time, ...values], [Math.max(shown[index + 1]?.[0] ?? now, time), ...values]]);
    const column = (/** @type {number} */ index) => steps.map((step) => step[index] ?? null);
    this.#plot.batch(() => {
      this.#plot.setData(
        [steps.map(([time]) => Number(time)), column(1), column(3), column(2)],
        false,
      );
      this.#plot.setScale("x", { min: from, max: now });
    });
    box.dataset.gaps = String(
      shown.filter(([, value], index) => value === null && shown[index - 1]?.[1] !== null).length,
    );
  }

  // Not at once: an arrow key that is held down passes many tags.
  #loadSoon() {
    const request = ++this.#requests;
    setTimeout(async () => {
      if (request !== this.#requests || !this.#tag) return;
      const { points, remark } = await loadRecord(this.#tag, this.#now, Number(range.value) * 1000);
      if (request !== this.#requests) return;
      // The record also covers the time in which this page had lost the gateway.
      if (points.length > 0) {
        this.#live = this.#live.slice(
          Math.max(this.#live.findLastIndex(([time]) => time <= this.#now - 1000), 0),
        );
      }
      if (points.length > 0 && this.#live[0]?.[1] === null && this.#live.length > 1) {
        this.#live.shift();
      }
      this.#recorded = points;
      setText(note, remark);
    }, 150);
  }
}

/**
 * @param {Tag} tag
 * @param {number} now
 * @param {number} span
 * @returns {Promise<{ points: Point[], remark: string }>}
 */
async function loadRecord({ plc, tag, value }, now, span) {
  if (value !== null && numberOf(value) === null) {
    return { points: [], remark: "Only numbers and booleans have a trend." };
  }
  const query = { plc, tag, from: new Date(now - span).toISOString() };
  try {
    const { before, samples, next } = await ask(`api/history?${new URLSearchParams(query)}`);
    const all =
      /** @type {{ time: string, value: unknown }[]} */ (before ? [before, ...samples] : samples);
    if (!next) {
      return {
        points: all.map(({ time, value }) => [Date.parse(time), numberOf(value)]),
        remark: "Recorded, then live.",
      };
    }
    /** @type {{ buckets: { time: string, mean: number, min: number, max: number, good: number }[] }} */
    const { buckets } = await ask(
      `api/history?${new URLSearchParams({ ...query, bucket: `${span / BUCKETS}ms` })}`,
    );
    /** @type {Point[]} */
    const points = buckets.flatMap(({ time, mean, min, max, good }) => {
      const start = Date.parse(time);
      // A bucket that was bad in part is cut short by that part.
      return good > 0.999
        ? [[start, mean, min, max]]
        : [[start, mean, min, max], [start + good * span / BUCKETS, null]];
    });
    return { points, remark: "The mean, between the least and the greatest." };
  } catch (error) {
    const isUnrecorded = error instanceof Refusal && error.code === "UNKNOWN_TAG";
    return {
      points: [],
      remark: isUnrecorded
        ? "Live only: this tag is not recorded."
        : `Live only: ${error instanceof Refusal ? error.message : "no record came"}.`,
    };
  }
}

function createPlot() {
  const axis = {
    stroke: colour("color"),
    font: `12px ${getComputedStyle(box).fontFamily}`,
    grid: { stroke: colour("borderColor"), width: 1 },
    ticks: { show: false },
  };
  const line = { points: { show: false } };
  /** @param {number} time @param {number} step */
  const tick = (time, step) =>
    step >= 86_400_000
      ? new Date(time).toLocaleDateString([], { month: "short", day: "numeric" })
      : new Date(time).toLocaleTimeString([], {
        hourCycle: "h23",
        timeStyle: step < 60_000 ? "medium" : "short",
      });
  return new uPlot(
    {
      width: 400,
      height: 260,
      ms: 1,
      padding: [10, 28, 0, 0],
      cursor: { drag: { x: false }, y: false, points: { show: false } },
      axes: [{
        ...axis,
        space: 90,
        size: 30,
        values: (_plot, times, _axis, _space, step) => times.map((time) => tick(time, step)),
      }, { ...axis, size: 64 }],
      series: [
        {
          label: "At",
          value: (_plot, time) =>
            time === null ? "–" : new Date(time).toLocaleString([], { hourCycle: "h23" }),
        },
        { ...line, label: "Value", stroke: colour("caretColor"), width: 1.5 },
        { ...line, label: "Max", width: 0.01, stroke: "transparent", class: "spread" },
        { ...line, label: "Min", width: 0.01, stroke: "transparent", class: "spread" },
      ],
      bands: [{ series: [2, 3], fill: "#5b93cc33" }],
    },
    [[], [], [], []],
    box,
  );
}
