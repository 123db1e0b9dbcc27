// Runs inside either gateway, where its user's code would, and prints what the cycles cost.
const { readFileSync } = require("node:fs");
const process = require("node:process");
const { nameOf, now } = require("./work.cjs");

const { count, warmUp, cycles } = JSON.parse(process.env.BENCH_WORK);
const cpuMs = ({ user, system } = process.cpuUsage()) => (user + system) / 1000;
const megabytes = (field) =>
  new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync("/proc/self/status", "utf8"))[1] * 1024 / 1e6;

let seen = 0;
let firstAt;
let warm;

/** To be called for each cycle that brought changes. `valueOf` gives a tag's value by its name. */
exports.cycle = (valueOf) => {
  firstAt ??= now();
  if (seen === warmUp) warm = { cpu: cpuMs(), at: now() };
  if (seen++ !== warmUp + cycles) return;
  const result = {
    cpu: (cpuMs() - warm.cpu) / cycles,
    period: (now() - warm.at) / cycles,
    peak: megabytes("VmHWM"),
    firstAt,
    lastAt: now(),
    values: Array.from({ length: count }, (_, tag) => valueOf(nameOf(tag))),
  };
  console.log(`result ${JSON.stringify(result)}`);
};
