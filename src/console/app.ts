import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { secureHeaders } from "hono/secure-headers";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import type { Gateway } from "../host/gateway.ts";
import { type App, refuse } from "./call.ts";
import type { LiveFeed } from "./live_feed.ts";
import { Logins } from "./logins.ts";
import { servePage } from "./page_routes.ts";
import { serveProbes } from "./probe_routes.ts";
import { isOwnHost, isOwnPage } from "./same_site.ts";

const log = loggerFor("console");

const MAX_BODY = 262_144;

/** By the error's code. Any other is a mistake in the request. */
const STATUS: Record<string, ContentfulStatusCode> = {
  LOGIN_NEEDED: 401,
  FORBIDDEN: 403,
  READ_ONLY: 403,
  UNKNOWN_TAG: 404,
  EXPIRED: 409,
  TOO_LARGE: 413,
  FOREIGN_HOST: 421,
  REFUSED: 502,
  BUSY: 503,
  NOT_CONNECTED: 503,
  UNAVAILABLE: 503,
  OUTCOME_UNKNOWN: 504,
};

/** What every request passes through, in order: the guards, a route, and on failure the answer to that. */
export function consoleApp(gateway: Gateway, feed: LiveFeed): App {
  const logins = new Logins(gateway);
  const app: App = new Hono();
  app.use(async (call, next) => {
    const { listen, hosts = [] } = gateway.config.console ?? {};
    if (!isOwnHost(call.env.incoming, [...hosts, listen?.host ?? ""])) {
      refuse(
        "FOREIGN_HOST",
        `this console does not answer to ${
          show(call.req.header("host"))
        }. Add the name to console.hosts`,
      );
    }
    if (!["GET", "HEAD"].includes(call.req.method) && !isOwnPage(call.env.incoming)) {
      refuse("FORBIDDEN", "a change must come as JSON, and not from a page of another site");
    }
    await next();
  });

  // Before the rest, which would add headers to an answer that is already under way.
  app.get("/api/live", async (call) => {
    feed.serve(call.env.outgoing, await logins.admit(call));
    return RESPONSE_ALREADY_SENT;
  });

  app.use(secureHeaders({
    contentSecurityPolicy: {
      defaultSrc: ["'self'"],
      baseUri: ["'none'"],
      formAction: ["'none'"],
      frameAncestors: ["'none'"],
    },
    referrerPolicy: "same-origin",
    strictTransportSecurity: false,
    xFrameOptions: "DENY",
  }));
  app.use(
    bodyLimit({
      maxSize: MAX_BODY,
      onError: () => refuse("TOO_LARGE", `a request has at most ${MAX_BODY} bytes`),
    }),
  );
  app.use((call, next) => (call.header("cache-control", "no-store"), next()));

  servePage(app, gateway, logins);
  serveProbes(app, gateway, logins);

  return app.onError((error, call) => {
    if (error instanceof GantryError) {
      return call.json({ error: error.message, code: error.code }, STATUS[error.code] ?? 400);
    }
    log.error("A request failed: {reason}", { reason: messageOf(error), error });
    return call.json(
      { error: "the gateway could not answer. Its log says why", code: "FAILED" },
      500,
    );
  });
}
