import type { Gateway } from "../host/gateway.ts";
import { readTagHistory } from "../host/record/history.ts";
import { tagUrl } from "../host/tag_hub.ts";
import { ASSETS } from "./assets.ts";
import { type App, bodyOf, refuse } from "./call.ts";
import type { Logins } from "./logins.ts";
import { WriteTickets } from "./write_tickets.ts";

/** The page's files, and what it asks of its gateway. */
export function servePage(app: App, gateway: Gateway, logins: Logins): void {
  const { hub } = gateway;
  const tickets = new WriteTickets();

  for (const [path, { type, text }] of ASSETS) {
    app.get(path, (call) => call.body(text, 200, { "content-type": `${type}; charset=utf-8` }));
  }

  app.get("/api/history", async (call) => {
    const { plc = "", tag = "", ...query } = call.req.query();
    await logins.checkRead(call, tagUrl(plc, tag));
    return call.json(await readTagHistory(gateway, plc, tag, query));
  });

  app.post("/api/login", async (call) => {
    await logins.logIn(call, String((await bodyOf(call)).password ?? ""));
    return call.json({});
  });

  app.post("/api/logout", (call) => {
    logins.logOut(call);
    return call.json({});
  });

  app.post("/api/ticket", async (call) => {
    await logins.admit(call);
    return call.json({ ticket: tickets.issue() });
  });

  app.post("/api/write", async (call) => {
    const { rights, caller } = await logins.admit(call);
    const { plc, tag, value, ticket } = await bodyOf(call);
    if (typeof plc !== "string" || typeof tag !== "string") {
      refuse("INVALID_ARGUMENT", "a write is { plc, tag, value }");
    }
    if (!rights.mayWrite(tagUrl(plc, tag))) {
      hub.forbid(plc, tag, value, caller);
      refuse("FORBIDDEN", "this login may not write that tag");
    }
    const writes = [[tag, value]] as const;
    if (ticket === undefined || tickets.redeem(ticket)) await hub.writeAs(caller, plc, writes);
    else {
      await hub.audited(
        caller,
        plc,
        writes,
        () =>
          refuse("EXPIRED", "this request came late or for the second time, and was not sent on"),
      );
    }
    return call.json(hub.get(plc, tag));
  });
}
