import { GantryError, show } from "../../actors/errors.ts";
import type { Server } from "../vsoa/mod.ts";
import { isParameter, matchLevels, type Pattern, rankOf } from "./paths.ts";
import type { VppErrorHandler, VppMiddleware } from "./types.ts";

/** The kinds of request. */
export type Verb = "GET" | "SET" | "DGRAM";

/** A route, or without a verb, middleware. */
interface Route {
  pattern: Pattern;
  verb?: Verb;
  handlers: VppMiddleware[];
}

interface Mount {
  pattern: Pattern;
  table: RouteTable;
}

/** A route or middleware that fits a request. */
export interface Match {
  handlers: VppMiddleware[];
  params: Record<string, string>;
  /** The innermost router's come first. */
  errorHandlers: VppErrorHandler[];
  /** How closely a route fits. Middleware has none. */
  rank?: string;
}

/** What one router holds, and where it is mounted. */
export class RouteTable {
  readonly errorHandlers: VppErrorHandler[] = [];
  /** One entry for each attachment. */
  readonly outlets = new Set<{ server: Server }>();
  readonly #entries: (Route | Mount)[] = [];
  /** Each `table` here is one that this is mounted in. */
  readonly #parents: Mount[] = [];

  add(route: Route): void {
    this.#entries.push(route);
  }

  mount(pattern: Pattern, table: RouteTable): void {
    if (this.#liesIn(table)) {
      throw new GantryError("INVALID_ARGUMENT", "a router cannot be mounted inside itself");
    }
    this.#entries.push({ pattern, table });
    table.#parents.push({ pattern, table: this });
  }

  /** The middleware over `url` and the routes that fit it best, in the order they were added. */
  match(verb: Verb, url: string[]): Match[] {
    const all = this.#collect(verb, url, [], { params: {}, errorHandlers: [] });
    const best = all.reduce((most, { rank = "" }) => rank > most ? rank : most, "");
    return all.filter(({ rank = best }) => rank === best);
  }

  /** Each server that this table is served on, with the whole URLs that `path` has there. */
  destinations(path: string, found = new Map<Server, Set<string>>()): Map<Server, Set<string>> {
    for (const { server } of this.outlets) {
      found.set(server, (found.get(server) ?? new Set<string>()).add(path));
    }
    for (const { pattern: { levels }, table } of this.#parents) {
      const base = `/${levels.join("/")}`;
      if (levels.some(isParameter)) {
        throw new GantryError(
          "INVALID_ARGUMENT",
          `a router mounted at ${show(base)} has no one URL; publish from the router above it`,
        );
      }
      table.destinations(joinPaths(base, path), found);
    }
    return found;
  }

  #liesIn(table: RouteTable): boolean {
    return table === this || this.#parents.some((parent) => parent.table.#liesIn(table));
  }

  #collect(
    verb: Verb,
    url: string[],
    base: string[],
    outer: Pick<Match, "params" | "errorHandlers">,
  ): Match[] {
    const errorHandlers = [...this.errorHandlers, ...outer.errorHandlers];
    const matches: Match[] = [];
    for (const entry of this.#entries) {
      const own = matchLevels(entry.pattern.levels, url, base.length);
      if (!own) continue;
      const levels = [...base, ...entry.pattern.levels];
      const scope = { params: { ...outer.params, ...own }, errorHandlers };
      const { open } = entry.pattern;
      if ("table" in entry) {
        matches.push(...entry.table.#collect(verb, url, levels, scope));
      } else if (!entry.verb) {
        matches.push({ ...scope, handlers: entry.handlers });
      } else if (entry.verb === verb && (open || levels.length === url.length)) {
        matches.push({ ...scope, handlers: entry.handlers, rank: rankOf({ levels, open }) });
      }
    }
    return matches;
  }
}

function joinPaths(base: string, path: string): string {
  if (path === "/") return base;
  return base === "/" ? path : base + path;
}
