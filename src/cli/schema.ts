import { gatewaySchema } from "../host/config/schema.ts";

/** The text of `gateway.schema.json`. */
export function schemaText(): string {
  return JSON.stringify(gatewaySchema(), null, 2);
}

/** `gantry schema`: prints the JSON Schema of the gateway file. */
export function schema(): void {
  console.log("%s", schemaText());
}
