/** How long the faults of one round are spread over, in milliseconds. */
const ROUND = 13_000;

const PLC_FAULTS = ["cut", "drop", "freeze", "split", "delay", "lose write replies"];
/** The faults of one target come one after another; those of different targets overlap. */
const FAULTS = {
  press: PLC_FAULTS,
  filler: PLC_FAULTS,
  postgres: ["cut", "freeze", "split", "lose commits", "forget"],
  client: ["cut", "freeze", "split"],
  gateway: ["reload", "reload", "reload badly", "lock SQLite", "SIGKILL", "SIGTERM"],
  service: ["crash"],
};
const PARTS = ["press", "filler", "spool", "plant", "internal"];

/** Mulberry32: numbers from 0 up to 1. */
export function randomFrom(seed) {
  return () => {
    let mixed = seed = seed + 0x6d2b79f5 | 0;
    mixed = Math.imul(mixed ^ mixed >>> 15, mixed | 1);
    mixed ^= mixed + Math.imul(mixed ^ mixed >>> 7, mixed | 61);
    return ((mixed ^ mixed >>> 14) >>> 0) / 2 ** 32;
  };
}

/** One round: every fault of every target, as `{ at, lasts, target, fault, how }` in order of time. */
export function planRound(random, { kills }) {
  const between = (least, most) => Math.round(least + random() * (most - least));
  const shuffled = (list) =>
    list.map((item) => [random(), item]).sort(([a], [b]) => a - b).map(([, item]) => item);
  const oneOf = (...list) => shuffled(list)[0];
  const someParts = () => shuffled(PARTS).slice(0, between(1, 3));
  const ways = {
    "split": () => between(1, 9),
    "delay": () => between(20, 600),
    "reload": someParts,
    "lock SQLite": someParts,
    "reload badly": () => oneOf("cut short", "unknown key", "new name"),
    "SIGKILL": () => oneOf("once", "once", "again as it starts"),
    "crash": () => oneOf("listener", "beat", "task", "timer"),
  };
  return Object.entries(FAULTS).flatMap(([target, all]) => {
    const faults = shuffled(all.filter((fault) => kills || !fault.startsWith("SIG")));
    const slot = ROUND / faults.length;
    return faults.map((fault, index) => {
      // A freeze must outlast the time in which it is to be noticed.
      const isShort = all === PLC_FAULTS || target === "client";
      const lasts = fault === "freeze" && target !== "client"
        ? between(1_800, slot)
        : between(300, isShort ? 1_200 : Math.min(slot, 2_500));
      const at = between(index * slot, (index + 1) * slot - lasts);
      return { at, lasts, target, fault, how: ways[fault]?.() };
    });
  }).sort((a, b) => a.at - b.at);
}
