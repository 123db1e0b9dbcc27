import { GantryError, show } from "../../actors/errors.ts";
import { checkUrl } from "../vsoa/payload.ts";
import { parsePath, type PathParams } from "./paths.ts";
import { quickAndUrl, toPayload, type VppPayload } from "./payload.ts";
import { RouteTable, type Verb } from "./route_table.ts";
import { type RouteSchemas, type StandardSchema, validatorsFor } from "./schema.ts";
import type { VppDgramHandler, VppErrorHandler, VppMiddleware, VppRpcHandler } from "./types.ts";

type Handler<Kind, Params, Param> = Kind extends "call" ? VppRpcHandler<Params, Param>
  : VppDgramHandler<Params, Param>;

/** Adds a route. A path that ends in `/` takes all that lies under it. */
export interface AddRoute<Kind extends "call" | "datagram", Inherited, Router> {
  /** Adds a route that takes any param. */
  <Path extends string>(
    subPath: Path,
    ...handlers: Handler<Kind, Inherited & PathParams<Path>, unknown>[]
  ): Router;
  /** Adds a route whose `req.param` has passed `schema`. Other calls get status 2. */
  <Path extends string, Param>(
    subPath: Path,
    schema: StandardSchema<Param>,
    ...handlers: Handler<Kind, Inherited & PathParams<Path>, NoInfer<Param>>[]
  ): Router;
  /** Adds a route with schemas for `req.params`, `req.param` or both. */
  <Path extends string, Params = Inherited & PathParams<Path>, Param = unknown>(
    subPath: Path,
    schemas: RouteSchemas<Params, Param>,
    ...handlers: Handler<Kind, NoInfer<Params>, NoInfer<Param>>[]
  ): Router;
}

const tables = new WeakMap<object, RouteTable>();

/** What `router` holds. */
export function tableOf(router: VppRouter): RouteTable {
  const table = tables.get(router);
  if (table) return table;
  throw new GantryError("INVALID_ARGUMENT", `expected a router, not ${show(router)}`);
}

/**
 * A set of routes, middleware and further routers.
 *
 * @typeParam Inherited The parameters of the path that it will be mounted at.
 */
export class VppRouter<Inherited extends object = object> {
  /** Serves GET calls. */
  readonly get: AddRoute<"call", Inherited, this> = this.#adder("GET");
  /** Serves SET calls. */
  readonly set: AddRoute<"call", Inherited, this> = this.#adder("SET");
  /** Serves datagrams. */
  readonly dgram: AddRoute<"datagram", Inherited, this> = this.#adder("DGRAM");

  readonly #table = new RouteTable();

  /** Creates an empty router. */
  constructor() {
    tables.set(this, this.#table);
  }

  /** Mounts routers and middleware at `subPath`. Middleware runs before what is added after it. */
  use<Path extends string>(
    subPath: Path,
    ...parts: (VppRouter | VppMiddleware<Inherited & PathParams<Path>>)[]
  ): this;
  /** Mounts routers and middleware at `/`. */
  use(...parts: (VppRouter | VppMiddleware<Inherited>)[]): this;
  use(...parts: unknown[]): this {
    const path = typeof parts[0] === "string" ? parts.shift() as string : "/";
    const pattern = parsePath(path);
    if (parts.length === 0) throw noHandler(path);
    for (const part of parts) {
      if (part instanceof VppRouter) this.#table.mount(pattern, part.#table);
      else this.#table.add({ pattern, handlers: [checkHandler(path, part)] });
    }
    return this;
  }

  /** Takes the errors of this router, and those that the routers inside it leave unanswered. */
  onError(handler: VppErrorHandler): this {
    if (typeof handler !== "function") throw noHandler("onError");
    this.#table.errorHandlers.push(handler);
    return this;
  }

  /** Publishes on `subPath`, under each path that the router is mounted at. Default: that path. */
  publish(payload?: VppPayload, subPath?: string): this;
  /** Publishes, over the quick channel if `quick`. */
  publish(payload: VppPayload | undefined, quick: boolean | undefined, subPath?: string): this;
  publish(payload?: VppPayload, quickOrPath?: boolean | string, subPath?: string): this {
    const [quick, path = "/"] = quickAndUrl(quickOrPath, subPath);
    for (const [server, urls] of this.#table.destinations(checkUrl(path))) {
      for (const url of urls) server.publish(url, toPayload(payload), quick);
    }
    return this;
  }

  /** Whether any client would get a publish on `subPath`. */
  isSubscribed(subPath = "/"): boolean {
    return [...this.#table.destinations(checkUrl(subPath))].some(([server, urls]) =>
      [...urls].some((url) => server.isSubscribed(url))
    );
  }

  #adder(verb: Verb): (path: string, ...rest: unknown[]) => this {
    return (path, ...rest) => {
      const pattern = parsePath(path);
      const validators = validatorsFor(rest[0]);
      const handlers = rest.slice(validators ? 1 : 0).map((each) => checkHandler(path, each));
      if (handlers.length === 0) throw noHandler(path);
      this.#table.add({ pattern, verb, handlers: [...validators ?? [], ...handlers] });
      return this;
    };
  }
}

/** Creates a router. `router<{ line: string }>()` declares the parameters of its mount path. */
export function router<Inherited extends object = object>(): VppRouter<Inherited> {
  return new VppRouter();
}

function noHandler(subject: string): GantryError {
  return new GantryError("INVALID_ARGUMENT", `${show(subject)} needs a function to handle it`);
}

function checkHandler(path: string, handler: unknown): VppMiddleware {
  if (typeof handler !== "function") throw noHandler(path);
  if (handler.length <= 3) return handler as VppMiddleware;
  throw new GantryError(
    "INVALID_ARGUMENT",
    `a handler of ${show(path)} takes (req, res, next); give error handlers to onError`,
  );
}
