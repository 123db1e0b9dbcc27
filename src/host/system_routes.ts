import { GantryError, show } from "../../actors/errors.ts";
import type { ActorNode } from "../../actors/supervisor/tree.ts";
import { code } from "../../actors/vsoa/status.ts";
import { method } from "../vsoa/payload.ts";
import type { Server } from "../vsoa/server.ts";

/** Serves the supervision tree at `/system/actors`, and each branch at its path below that. */
export function serveSystem(server: Server, inspect: () => ActorNode): void {
  server.on("/system/actors/", (cli, request) => {
    const refuse = (status: number, error: string): void =>
      cli.reply(status, request.seqno, { param: { error } });
    if (request.method === method.SET) return refuse(code.NO_PERMISSIONS, "the tree is read-only");
    const path = request.url.split("/").slice(3).filter(Boolean);
    const node = path.reduce<ActorNode | undefined>(
      (parent, id) => parent?.children?.find((child) => child.id === id),
      inspect(),
    );
    if (!node) return refuse(code.INVALID_URL, `there is no actor ${show(path.join("/"))}`);
    try {
      cli.reply(code.SUCCESS, request.seqno, { param: node });
    } catch (error) {
      if (!(error instanceof GantryError)) throw error;
      refuse(
        code.NO_MEMORY,
        `${error.message}. Ask for one branch, such as /system/actors/plcs/<plc>`,
      );
    }
  });
}
