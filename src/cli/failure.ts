import { GantryError } from "../../actors/errors.ts";
import { reasonOf } from "../../actors/vsoa/status.ts";
import { ConfigError } from "../host/config/mistakes.ts";
import { printable } from "../text/printable.ts";
import { count } from "./words.ts";

/** Prints why a command failed. Only a fault in Gantry itself gets a stack trace. */
export function reportFailure(error: unknown): void {
  if (error instanceof ConfigError) {
    console.error("%s", `${error.message}\n\n${count(error.mistakes.length, "mistake")}.`);
  } else if (error instanceof GantryError || error instanceof Deno.errors.NotCapable) {
    console.error("%s", `gantry: ${printable(reasonOf(error))}`);
  } else {
    console.error(error);
  }
}
