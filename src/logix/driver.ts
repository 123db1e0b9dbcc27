import { checkWhole, refuseOption } from "../../actors/errors.ts";
import { type PlcDriver, PlcError, type PlcLink } from "../../actors/plc/driver.ts";
import { parseTagPath } from "./address.ts";
import type { Controller } from "./controller.ts";
import type { DiscoveredTag } from "./discovery.ts";
import { discoverProgram } from "./program_watch.ts";
import { LogixReader } from "./reader.ts";
import { resolve } from "./target.ts";
import { LogixTransport } from "./transport.ts";
import { typeName } from "./types.ts";
import { StaleWrite, writeAll } from "./writer.ts";

export type { DiscoveredTag };

/** How to reach a Logix controller. */
export interface LogixOptions {
  /** Its IP address or name. */
  host: string;
  /** Default: 44818. */
  port?: number;
  /** The controller's slot in its chassis. Default: 0. */
  slot?: number;
  /** How strings are stored. Default: `latin1`. */
  encoding?: "latin1" | "utf-8";
  /** Set it for a Micro800, which has no backplane and takes one request in a packet. */
  micro800?: boolean;
}

/** A connection to a Logix controller, and what was discovered on it. */
export interface LogixLink extends PlcLink {
  /** The tags of the controller and its programs. Empty until the link is ready. */
  readonly discovered: readonly DiscoveredTag[];
  /** The type of what an address names, such as `REAL` or `INT[2,3]`, if it names anything. */
  typeOf(address: string): string | undefined;
}

/** The driver for one Logix controller and its tags. */
export function logixDriver(
  options: LogixOptions,
  addressOf: (tag: string) => string,
): PlcDriver<LogixLink> {
  const { host, port = 44_818, slot = 0, encoding = "latin1", micro800 = false } = options;
  checkWhole("slot", slot, 0, 255);
  checkWhole("port", port, 0, 0xffff);
  if (encoding !== "latin1" && encoding !== "utf-8") {
    refuseOption("encoding", "latin1 or utf-8", encoding);
  }

  function open(onLost: (error: Error) => void, onProgress = (): void => {}): LogixLink {
    const channel = new LogixTransport({ host, port }, micro800 ? undefined : slot, onLost);
    const readers = new WeakMap<readonly string[], LogixReader>();
    let controller: Controller;
    let pendingLoss: ReturnType<typeof setTimeout> | undefined;

    /** Whatever is not a clear refusal leaves the link in doubt, and so ends it. */
    async function guarded<Result>(work: () => Promise<Result>): Promise<Result> {
      try {
        return await work();
      } catch (error) {
        if (error instanceof PlcError) throw error;
        if (!(error instanceof StaleWrite)) throw channel.lose(error);
        // The caller must hear first, or the session would call the write's outcome unknown.
        pendingLoss ??= setTimeout(() => channel.lose(error));
        throw new PlcError("NOT_CONNECTED", `${host}: ${error.message}. Nothing was written`);
      }
    }

    return {
      ready: guarded(async () => {
        await channel.open();
        onProgress();
        const program = await discoverProgram(channel, micro800, onProgress);
        const listedAt = performance.now();
        controller = { channel, ...program, encoding, canGroup: !micro800, listedAt };
      }),
      get discovered(): readonly DiscoveredTag[] {
        return controller?.catalogue.discovered ?? [];
      },
      typeOf(address): string | undefined {
        try {
          return controller && typeName(resolve(controller.catalogue, address));
        } catch (error) {
          if (!(error instanceof PlcError)) throw error;
        }
      },
      read: (tags) =>
        guarded(() => {
          if (!readers.has(tags)) {
            readers.set(tags, new LogixReader(controller, tags.map(addressOf)));
          }
          return readers.get(tags)!.read();
        }),
      write: (writes) =>
        guarded(() =>
          writeAll(controller, writes.map((write) => ({ ...write, address: addressOf(write.tag) })))
        ),
      ping: () => guarded(() => controller.watch.confirm()),
      close(): void {
        clearTimeout(pendingLoss);
        channel.close();
      },
    };
  }

  // Types are the controller's to tell, so without it only the address can be judged.
  return { check: ({ tag }) => void parseTagPath(addressOf(tag)), open };
}
