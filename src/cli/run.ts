import { GantryError, messageOf } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { loadGatewayFile } from "../host/config/load.ts";
import { ConfigError, formatMistake } from "../host/config/mistakes.ts";
import { Gateway } from "../host/gateway.ts";
import { surviveStrayErrors } from "../host/stray_errors.ts";
import { watchFiles } from "./file_watch.ts";
import { type LogFlags, logToTerminal } from "./logging.ts";
import { onSignals, stopSignal } from "./signals.ts";

const log = loggerFor("host");

/** `gantry run`: runs the gateway until it is told to stop, then flushes and closes it. */
export async function run(file: string, flags: LogFlags & { watch?: boolean }): Promise<void> {
  using stop = stopSignal();
  logToTerminal(flags);
  surviveStrayErrors((error) =>
    log.error("Nobody caught this: {reason}", { reason: messageOf(error), error })
  );
  const gateway = new Gateway(await loadGatewayFile(file));
  const started = gateway.start();
  // A tag list that was named only by a file with mistakes must be watched too.
  let faulty: string[] = [];
  // One at a time, so that an older reading of the file never wins.
  let reloaded = started.catch(() => {});
  const reload = (): void => {
    reloaded = reloaded.then(async () => {
      faulty = await reloadFrom(file, gateway);
    });
  };
  {
    using _hangUp = onSignals(Deno.build.os === "windows" ? [] : ["SIGHUP"], reload);
    const watched = (): string[] => [...new Set([file, ...gateway.config.files, ...faulty])];
    using _watch = flags.watch ? watchFiles(watched, reload) : undefined;
    const isUp = await Promise.race([started.then(() => true), stop.received]);
    if (isUp) log.info("Running {file}", { file });
    // A gateway with nothing to do still runs until it is stopped.
    const awake = setInterval(() => {}, 3_600_000);
    await Promise.race([stop.received, gateway.system.closed]);
    clearInterval(awake);
    await gateway.close();
  }
  const failure = await gateway.system.closed;
  if (failure) throw failure;
  log.info("Stopped");
}

/** Returns the files in which it found mistakes. */
async function reloadFrom(file: string, gateway: Gateway): Promise<string[]> {
  try {
    const changed = await gateway.reload(await loadGatewayFile(file));
    log.info("Reloaded {file}: {changed}", {
      file,
      changed: changed.length > 0 ? `${changed.join(", ")} changed` : "nothing had to start again",
    });
    return [];
  } catch (error) {
    if (error instanceof GantryError && error.code === "CLOSED") return [];
    const mistakes = error instanceof ConfigError
      ? error.mistakes
      : [{ message: messageOf(error) }];
    for (const mistake of mistakes) log.error("{mistake}", { mistake: formatMistake(mistake) });
    log.error("{file} was not reloaded. The gateway runs on as it was", { file });
    return [...new Set(mistakes.flatMap((mistake) => mistake.file ?? []))];
  }
}
