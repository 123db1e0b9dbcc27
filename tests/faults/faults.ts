import { DatabaseSync } from "node:sqlite";
import { assert } from "../support/assert.ts";
import { eventually } from "../support/world.ts";
import { awaitSettings } from "./recovery.ts";

/** A service that crashes more often than this is parked, which is no failure to recover. */
const CRASH_EVERY = 12_500;
const MAX_WAIT_FOR_USE = 10_000;

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** A fault that `begin` starts and its target's `heal` ends. */
const lasting = (begin) => async (target, { lasts, how }) => {
  begin(target, how);
  await pause(lasts);
  target.heal();
};

const ON_PLC = {
  async "cut"(plc, { lasts }) {
    await plc.close();
    await pause(lasts);
    await plc.start();
  },
  "drop": (plc) => plc.drop(),
  "freeze": lasting((plc) => plc.freeze()),
  "split": lasting((plc, size) => (plc.isSlow = true, plc.split(size))),
  "delay": lasting((plc, ms) => (plc.isSlow = true, plc.delay(ms))),
  "lose write replies": lasting((plc) => plc.dropsAfterWrites = true),
};

const ON_LINK = {
  "cut": lasting((link) => link.cut()),
  "freeze": lasting((link) => link.freeze()),
  "split": lasting((link, size) => link.split(size)),
  "lose commits": lasting((link) => link.loseCommits()),
  "forget": (link) => link.forget(),
};

const ON_GATEWAY = {
  "reload": (gateway, { how }) => gateway.reload(how),
  async "reload badly"(gateway, { how }, world) {
    // Or the bad file could take the place of a good one that has yet to be read.
    await awaitSettings(world);
    gateway.reloadBadly(how);
  },
  async "lock SQLite"(gateway, { lasts, how }) {
    using file = new DatabaseSync(gateway.internalFile);
    await eventually(() => file.exec("BEGIN IMMEDIATE"));
    await pause(lasts / 2);
    gateway.reload(how);
    await pause(lasts / 2);
    file.exec("ROLLBACK");
    // What has waited for the lock is only in memory, where no guarantee covers a kill.
    const freed = new Date().toISOString();
    await eventually(() => {
      const { time } = file.prepare("SELECT time FROM samples ORDER BY id DESC LIMIT 1").get();
      if (time < freed) throw new Error("SQLite gets no rows since its lock was let go");
    }, 60_000);
  },
  async "SIGKILL"(gateway, { lasts, how }) {
    await gateway.kill();
    if (how !== "once") {
      gateway.launch();
      await pause(lasts / 2);
      await gateway.kill();
    }
    await gateway.start();
  },
  async "SIGTERM"(gateway) {
    await gateway.stop();
    await gateway.start();
  },
};

async function crash({ how }, world) {
  await pause(Math.max((world.crashedAt ?? -Infinity) + CRASH_EVERY - performance.now(), 0));
  await eventually(() => world.operator.get(`/fragile/crash/${how}`), 60_000);
  world.crashedAt = performance.now();
}

/** Carries out one round of the schedule. A target's fault waits for its last one to end. */
export async function inflict(round, world) {
  const { plcs, postgres, clientLink, gateway, operator } = world;
  const on = (target, faults) => (step) => faults[step.fault](target, step, world);
  const hands = {
    press: on(plcs.press, ON_PLC),
    filler: on(plcs.filler, ON_PLC),
    postgres: on(postgres, ON_LINK),
    client: on(clientLink, ON_LINK),
    gateway: on(gateway, ON_GATEWAY),
    service: (step) => crash(step, world),
  };
  const isInUse = (target) =>
    target in plcs
      ? operator.shown.get(`/tags/${target}/COUNT`)?.quality === "good"
      : target === "gateway" || operator.shown.size > 0;
  const began = performance.now();
  const ends = await Promise.allSettled(
    Map.groupBy(round, ({ target }) => target).entries().map(async ([target, steps]) => {
      for (const step of steps) {
        await pause(Math.max(began + step.at - performance.now(), 0));
        // A fault that meets no connection proves nothing.
        await eventually(() => assert.ok(isInUse(target)), MAX_WAIT_FOR_USE).catch(() => {});
        step.began = new Date();
        await hands[target](step);
      }
    }),
  );
  for (const { reason } of ends) if (reason) throw reason;
}
