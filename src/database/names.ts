import { Buffer } from "node:buffer";
import { show } from "../../actors/errors.ts";
import { fail } from "./errors.ts";

/** In bytes. PostgreSQL cuts longer names. */
export const MAX_IDENTIFIER = 63;
const MAX_NAME = { field: MAX_IDENTIFIER, table: MAX_IDENTIFIER - "AuditLog".length };

/** A dot parts a path, and MySQL takes no name with a character beyond U+FFFF or a last space. */
const UNFIT = /[.\p{Cc}\p{Cs}\u{10000}-\u{10ffff}]|^\s|\s$/u;
const RESERVED_PREFIX = /^(__|_gantry_|sqlite_|pg_)/iu;
const SYSTEM_COLUMNS =
  /^([xc]m(in|ax)|ctid|tableoid|(db_(row_id|trx_id|roll_ptr)|DB_(ROW_ID|TRX_ID|ROLL_PTR)))$/;

/** Returns `name` if it can name a table or field on every engine, and throws if not. */
export function checkName(what: "table" | "field", name: unknown): string {
  const most = MAX_NAME[what];
  const isSound = typeof name === "string" && name !== "" && Buffer.byteLength(name) <= most &&
    !UNFIT.test(name) && !RESERVED_PREFIX.test(name);
  const refuse = (reason: string): never =>
    fail("INVALID_SCHEMA", `${show(name)} cannot name a ${what}: ${reason}`);
  if (!isSound) {
    return refuse(
      `a name has up to ${most} bytes, no dot, no space at either end, and no leading __, pg_ or sqlite_`,
    );
  }
  if (what === "field" && SYSTEM_COLUMNS.test(name)) {
    refuse("a database server keeps it for itself");
  }
  return name;
}
