import { GantryError } from "../../actors/errors.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";
import { ConfigError } from "../host/config/mistakes.ts";
import { printable } from "../text/printable.ts";
import { count } from "./words.ts";

/** Prints why a command failed. Only a fault in Gantry itself gets a stack trace. */
export function reportFailure(error: unknown): void {
  if (error instanceof ConfigError) {
    console.error("%s", `${error.message}\n\n${count(error.mistakes.length, "mistake")}.`);
  } else if (error instanceof GantryError || error instanceof Deno.errors.NotCapable) {
    const reason = error instanceof VsoaError ? error.detail : error.message;
    console.error("%s", `gantry: ${printable(reason)}`);
  } else {
    console.error(error);
  }
}
