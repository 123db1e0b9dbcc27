// deno run -A tests/faults/main.ts [--soak] [--seed 7] [--minutes 10]
import { parseArgs } from "node:util";
import { runCampaign } from "./campaign.ts";

const { values } = parseArgs({
  args: Deno.args,
  options: { soak: { type: "boolean" }, seed: { type: "string" }, minutes: { type: "string" } },
});
const seed = Number(values.seed ?? Math.floor(Math.random() * 1e6));
const minutes = Number(values.minutes ?? (values.soak ? 20 : 10));
if (!Number.isInteger(seed) || !(minutes >= 0)) {
  console.error("--seed takes a whole number, and --minutes a number from 0");
  Deno.exit(2);
}

console.log(`seed ${seed}, ${minutes} min`);
try {
  console.log(
    await runCampaign({
      seed,
      duration: minutes * 60_000,
      isSoak: values.soak,
      onRound: (round, reading) => console.log(`round ${round}`, JSON.stringify(reading) ?? ""),
    }),
  );
} catch (error) {
  console.error(error.message);
  Deno.exitCode = 1;
}
