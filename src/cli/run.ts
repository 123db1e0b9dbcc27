import { loggerFor } from "../../actors/log.ts";
import { startHost } from "../host/host.ts";
import { logTo } from "./logging.ts";
import { stopSignal } from "./signals.ts";

const log = loggerFor("host");

/** `gantry run`: runs the gateway until it is told to stop, then flushes and closes it. */
export async function run(file: string): Promise<void> {
  using stop = stopSignal();
  logTo((line) => console.error("%s", line));
  const host = await startHost(file);
  log.info("Running {file}", { file });
  // A gateway with nothing to do still runs until it is stopped.
  const awake = setInterval(() => {}, 3_600_000);
  const failure = await Promise.race([stop.received, host.closed]);
  await host.close();
  clearInterval(awake);
  if (failure) throw failure;
  log.info("Stopped");
}
