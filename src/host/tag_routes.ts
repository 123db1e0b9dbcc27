import { show } from "../../actors/errors.ts";
import { isMapping } from "../../actors/is_mapping.ts";
import { PlcError, type PlcErrorCode } from "../../actors/plc/driver.ts";
import { type Sample, sampleOf } from "../../actors/tag_json.ts";
import { code } from "../../actors/vsoa/status.ts";
import { method } from "../vsoa/payload.ts";
import type { Server } from "../vsoa/server.ts";
import { callerOf, type VsoaGuard } from "./access/vsoa_guard.ts";
import { jsonSize, PAGE_SIZE, sendable } from "./sendable.ts";
import { type TagHub, tagUrl } from "./tag_hub.ts";

const STATUS: Record<PlcErrorCode, number> = {
  INVALID_ADDRESS: code.ARGUMENTS,
  INVALID_VALUE: code.ARGUMENTS,
  UNKNOWN_TAG: code.INVALID_URL,
  READ_ONLY: code.NO_PERMISSIONS,
  BUSY: code.NO_MEMORY,
  NOT_CONNECTED: 128,
  REFUSED: 129,
  OUTCOME_UNKNOWN: 130,
  LINK_LOST: 130,
};

/** Serves `/tags` and all under it, and publishes every change until the result is disposed of. */
export function serveTags(server: Server, hub: TagHub, guard: VsoaGuard): Disposable {
  server.on("/tags/", async (cli, request, { param }) => {
    const [plc, ...rest] = request.url.split("/").slice(2);
    const tag = rest.join("/");
    try {
      if (request.method === method.SET) {
        if (!tag) throw new PlcError("READ_ONLY", "write one tag at a time, at /tags/<plc>/<tag>");
        await hub.writeAs(callerOf(cli), plc, [[tag, valueIn(param)]]);
      }
      cli.reply(code.SUCCESS, request.seqno, {
        param: tag
          ? sendable(hub.get(plc, tag))
          : page(hub, plc, param, (url) => guard.mayRead(cli, url)),
      });
    } catch (error) {
      if (!(error instanceof PlcError)) throw error;
      cli.reply(STATUS[error.code], request.seqno, {
        param: { error: error.message, code: error.code },
      });
    }
  });
  return hub.watch((updates) => {
    if (server.count() === 0) return;
    for (const update of updates) {
      const url = tagUrl(update.plc, update.tag);
      if (server.isSubscribed(url)) server.publish(url, { param: sendable(sampleOf(update)) });
    }
  });
}

/** A param without a value is refused as one of the wrong type is, and so is audited too. */
function valueIn(param: unknown): unknown {
  return isMapping(param) ? param.value : undefined;
}

/** As many samples as fit a packet, from the URL `param.from` on. `next` is where the rest begin. */
function page(
  hub: TagHub,
  plc: string | undefined,
  param: unknown,
  mayRead: (url: string) => boolean,
): { tags: Record<string, Sample>; next?: string } {
  if (plc && !hub.latest.has(plc)) {
    throw new PlcError("UNKNOWN_TAG", `there is no PLC ${show(plc)}`);
  }
  let from = isMapping(param) ? param.from ?? undefined : undefined;
  const tags: Record<string, Sample> = {};
  let size = 0;
  for (const updates of plc ? [hub.latest.get(plc)!] : hub.latest.values()) {
    for (const update of updates.values()) {
      const url = tagUrl(update.plc, update.tag);
      if (from !== undefined && url !== from) continue;
      from = undefined;
      if (!mayRead(url)) continue;
      const sample = sendable(sampleOf(update));
      size += jsonSize([url, sample]);
      if (size > PAGE_SIZE && Object.keys(tags).length > 0) return { tags, next: url };
      tags[url] = sample;
    }
  }
  if (from !== undefined) {
    throw new PlcError("INVALID_VALUE", `from must be the next of a page, not ${show(from)}`);
  }
  return { tags };
}
