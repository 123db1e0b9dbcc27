import type { HttpBindings } from "@hono/node-server";
import type { Context, Hono } from "hono";
import { GantryError } from "../../actors/errors.ts";
import { isMapping } from "../../actors/is_mapping.ts";

/** The console's router. */
export type App = Hono<{ Bindings: HttpBindings }>;

/** One request to it. */
export type Call = Context<{ Bindings: HttpBindings }>;

/** Ends a call. The code decides its status. */
export function refuse(code: string, message: string): never {
  throw new GantryError(code, message);
}

/** The object that a call has sent. */
export async function bodyOf(call: Call): Promise<Record<string, unknown>> {
  const body: unknown = await call.req.json().catch(() => undefined);
  return isMapping(body)
    ? body
    : refuse("INVALID_ARGUMENT", "the request must be an object in JSON");
}
