// Measures the page's frames while 10,000 tags all change: deno run -A --no-check tests/console/frame_times.ts
import { launchChromium } from "./browser.ts";
import { gatewayWithConsole } from "./gateway.ts";

const COUNT = 10_000;
const SECONDS = 8;
const tags = Object.fromEntries(
  Array.from({ length: COUNT }, (_, index) => [`Tag${index}`, `DB1,INT${index * 2}`]),
);
await using gateway = await gatewayWithConsole({ record: [] }, tags);
const press = { ...gateway.settings.plcs.press, poll: "200ms" };
await gateway.host.reload({ ...gateway.settings, plcs: { press } });
let [step, changes] = [0, 0];
using _watch = gateway.host.tags.watch((updates) => changes += updates.length);
const changing = setInterval(() => {
  const half = Array(COUNT / 2).fill(++step);
  for (const offset of [0, COUNT]) gateway.plc.set(`DB1,INT${offset}.${half.length}`, half);
}, 200);

await using browser = await launchChromium();
const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
await page.goto(gateway.url);
await page.waitForSelector("#verdict[data-kind=well]");

for (const activity of ["watching", "scrolling", "searching"]) {
  changes = 0;
  const frames = await page.evaluate(async ([activity, seconds]) => {
    const [list, search] = ["tags", "search"].map((id) => document.getElementById(id));
    const frames = [];
    const start = await new Promise(requestAnimationFrame);
    for (let last = start; last - start < seconds * 1000;) {
      if (activity === "scrolling") list.scrollTop += 200;
      if (activity === "searching" && frames.length % 6 === 0) {
        search.value = "press tag987".slice(0, frames.length / 6 % 13);
        search.dispatchEvent(new Event("input"));
      }
      const now = await new Promise(requestAnimationFrame);
      frames.push(now - last);
      last = now;
    }
    return frames.sort((a, b) => a - b);
  }, [activity, SECONDS]);
  const [median, p95, p99, worst] = [0.5, 0.95, 0.99, 1].map((share) =>
    frames[Math.ceil(share * frames.length) - 1].toFixed(0)
  );
  console.log(
    `${activity}: median ${median} ms, p95 ${p95}, p99 ${p99}, worst ${worst};`,
    `${Math.round(changes / SECONDS)} changes a second`,
  );
}
clearInterval(changing);
