import { problemsIn } from "../../actors/supervisor/problems.ts";
import type { Gateway } from "../host/gateway.ts";
import type { App } from "./call.ts";
import { SYSTEM_URL } from "./live_feed.ts";
import type { Logins } from "./logins.ts";
import { metricsOf } from "./metrics.ts";

/** What monitors and `gantry status` ask. */
export function serveProbes(app: App, gateway: Gateway, logins: Logins): void {
  app.get("/healthz", (call) => call.text("alive\n"));
  app.get("/readyz", (call) => {
    const tree = gateway.inspect();
    const isReady = tree.status === "running" && problemsIn(tree).length === 0;
    return isReady
      ? call.text("ready\n")
      : call.text("not ready: see gantry status, or the console\n", 503);
  });
  app.get("/metrics", async (call) => {
    await logins.checkRead(call, SYSTEM_URL);
    return call.text(metricsOf(gateway.inspect()), 200, {
      "content-type": "text/plain; version=0.0.4; charset=utf-8",
    });
  });
  app.get("/api/tree", async (call) => {
    await logins.checkRead(call, SYSTEM_URL);
    return call.json(gateway.inspect());
  });
}
