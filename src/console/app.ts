import { Buffer } from "node:buffer";
import type { HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { secureHeaders } from "hono/secure-headers";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { GantryError, messageOf, show } from "../../actors/errors.ts";
import { isMapping } from "../../actors/is_mapping.ts";
import { loggerFor } from "../../actors/log.ts";
import { problemsIn } from "../../actors/supervisor/problems.ts";
import { type Credentials, credentialsOf, type Door, type Rights } from "../host/access/users.ts";
import type { Gateway } from "../host/gateway.ts";
import { readTagHistory } from "../host/record/history.ts";
import { tagUrl } from "../host/tag_hub.ts";
import { formatEndpoint } from "../net/tcp.ts";
import { verifiedCertificate } from "../net/tls.ts";
import { ASSETS } from "./assets.ts";
import { type LiveFeed, MAX_VIEWERS, SYSTEM_URL } from "./live_feed.ts";
import { metricsOf } from "./metrics.ts";
import { isOwnHost, isOwnPage } from "./same_site.ts";
import { Sessions } from "./sessions.ts";

const log = loggerFor("console");

const MAX_BODY = 262_144;

/** By the error's code. Any other is a mistake in the request. */
const STATUS: Record<string, ContentfulStatusCode> = {
  LOGIN_NEEDED: 401,
  FORBIDDEN: 403,
  READ_ONLY: 403,
  UNKNOWN_TAG: 404,
  TOO_LARGE: 413,
  FOREIGN_HOST: 421,
  REFUSED: 502,
  BUSY: 503,
  NOT_CONNECTED: 503,
  UNAVAILABLE: 503,
  OUTCOME_UNKNOWN: 504,
};

type Call = Context<{ Bindings: HttpBindings }>;

function refuse(code: string, message: string): never {
  throw new GantryError(code, message);
}

/** The console's routes. Its password and hosts are read anew for each request, so that a reload needs no restart. */
export function consoleApp(gateway: Gateway, feed: LiveFeed): Hono<{ Bindings: HttpBindings }> {
  const sessions = new Sessions();
  const { users, hub } = gateway;
  const door = (): Door => {
    const { console: own, vsoa } = gateway.config;
    // Its own allowAnonymous outranks a password that is only borrowed.
    return {
      ...own,
      password: own?.password ?? (own?.allowAnonymous ? undefined : vsoa?.password),
    };
  };
  // Browsers share cookies between the ports of a host.
  const cookieOf = (call: Call): string => `gantry-${call.env.incoming.socket.localPort}`;
  const shown = ({ env }: Call, password?: string): Credentials =>
    credentialsOf(password, verifiedCertificate(env.incoming.socket)?.subject?.CN);

  async function logIn(call: Call, password: string): Promise<Credentials> {
    const credentials = shown(call, password);
    const isAdmitted = await users.admit(
      door(),
      credentials,
      call.env.incoming.socket.remoteAddress ?? "",
      call.req.raw.signal,
    );
    return isAdmitted
      ? credentials
      : refuse("LOGIN_NEEDED", "that password is wrong, or there were too many tries");
  }

  /** The caller's rights, and the function that says what they are later. */
  async function rightsOf(call: Call): Promise<{ rights: Rights; judge(): Rights | undefined }> {
    const password = passwordIn(call.req.header("authorization"));
    const own = password === undefined ? shown(call) : await logIn(call, password);
    const token = getCookie(call, cookieOf(call));
    const judge = (): Rights | undefined => {
      const session = password === undefined ? sessions.find(token) : undefined;
      return (session && users.judge(door(), { ...session, certificate: own.certificate })) ??
        users.judge(door(), own);
    };
    return { rights: judge() ?? refuse("LOGIN_NEEDED", "log in first"), judge };
  }

  async function checkRead(call: Call, url: string): Promise<void> {
    if (!(await rightsOf(call)).rights.mayRead(url)) {
      refuse("FORBIDDEN", `this login may not read ${url}`);
    }
  }

  const app = new Hono<{ Bindings: HttpBindings }>();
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

  app.get("/api/live", async (call) => {
    const { rights, judge } = await rightsOf(call);
    if (feed.viewers >= MAX_VIEWERS) refuse("BUSY", `${MAX_VIEWERS} pages are open already`);
    const hasSession = sessions.find(getCookie(call, cookieOf(call))) !== undefined;
    if (!call.env.outgoing.destroyed) feed.serve(call.env.outgoing, rights, judge, hasSession);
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

  for (const [path, { type, text }] of ASSETS) {
    app.get(path, (call) => call.body(text, 200, { "content-type": `${type}; charset=utf-8` }));
  }
  app.get("/healthz", (call) => call.text("alive\n"));
  app.get("/readyz", (call) => {
    const tree = gateway.inspect();
    const isReady = tree.status === "running" && problemsIn(tree).length === 0;
    return isReady
      ? call.text("ready\n")
      : call.text("not ready: see gantry status, or the console\n", 503);
  });
  app.get("/metrics", async (call) => {
    await checkRead(call, SYSTEM_URL);
    return call.text(metricsOf(gateway.inspect()), 200, {
      "content-type": "text/plain; version=0.0.4; charset=utf-8",
    });
  });
  app.get(
    "/api/tree",
    async (call) => (await checkRead(call, SYSTEM_URL), call.json(gateway.inspect())),
  );

  app.get("/api/history", async (call) => {
    const { plc = "", tag = "", ...query } = call.req.query();
    await checkRead(call, tagUrl(plc, tag));
    return call.json(await readTagHistory(gateway, plc, tag, query));
  });

  app.post("/api/login", async (call) => {
    const token = sessions.open(await logIn(call, String((await bodyOf(call)).password ?? "")));
    setCookie(call, cookieOf(call), token, {
      httpOnly: true,
      sameSite: "Strict",
      secure: gateway.config.console?.tls !== undefined,
    });
    return call.json({});
  });

  app.post("/api/logout", (call) => {
    sessions.close(deleteCookie(call, cookieOf(call)));
    return call.json({});
  });

  app.post("/api/write", async (call) => {
    const { rights } = await rightsOf(call);
    const { plc, tag, value } = await bodyOf(call);
    if (typeof plc !== "string" || typeof tag !== "string") {
      refuse("INVALID_ARGUMENT", "a write is { plc, tag, value }");
    }
    const { remoteAddress: host = "", remotePort: port = 0 } = call.env.incoming.socket;
    const caller = {
      user: rights.user ?? shown(call).certificate,
      source: `console ${formatEndpoint({ host, port })}`,
    };
    if (!rights.mayWrite(tagUrl(plc, tag))) {
      hub.forbid(plc, tag, value, caller);
      refuse("FORBIDDEN", "this login may not write that tag");
    }
    await hub.writeAs(caller, plc, [[tag, value]]);
    return call.json(hub.get(plc, tag));
  });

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

/** A bearer token is the password. So is that of basic authentication, whose name is not needed. */
function passwordIn(header: string | undefined): string | undefined {
  const [, scheme, text] = /^(bearer|basic) +(.+)$/i.exec(header ?? "") ?? [];
  return scheme?.toLowerCase() === "basic"
    ? Buffer.from(text, "base64").toString().replace(/^[^:]*:/, "")
    : text;
}

async function bodyOf(call: Call): Promise<Record<string, unknown>> {
  const body: unknown = await call.req.json().catch(() => undefined);
  return isMapping(body)
    ? body
    : refuse("INVALID_ARGUMENT", "the request must be an object in JSON");
}
