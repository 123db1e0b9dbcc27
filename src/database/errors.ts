import { GantryError } from "../../actors/errors.ts";

/** The kinds of {@link DatabaseError}. */
export type DatabaseErrorCode =
  /** The options of `create`, or of a call, are wrong. */
  | "INVALID_OPTION"
  /** A definition is wrong, or would change what is stored. */
  | "INVALID_SCHEMA"
  /** A filter, an order or a list of fields is wrong. */
  | "INVALID_QUERY"
  /** A value does not fit its field. */
  | "INVALID_VALUE"
  | "UNKNOWN_TABLE"
  | "UNKNOWN_FIELD"
  | "ROW_NOT_FOUND"
  /** A unique field or key has that value already. */
  | "DUPLICATE"
  /** A row would point at one that does not exist. */
  | "REFERENCE"
  /** Another transaction was in the way. Nothing was changed, and the call can be made again. */
  | "CONFLICT"
  | "TOO_LARGE"
  /** A table was written by a newer Gantry, or is not what it is wanted for. */
  | "WRONG_FORMAT"
  /** The database cannot be reached. Nothing was changed. */
  | "UNAVAILABLE"
  /** The connection failed during the commit: the change may or may not have been made. */
  | "OUTCOME_UNKNOWN"
  | "BUSY"
  | "CLOSED"
  /** The database refused for a reason of its own. */
  | "FAILED";

/** A failure of a database call. */
export class DatabaseError extends GantryError<DatabaseErrorCode> {}

/** Throws a {@link DatabaseError}, where an expression is wanted. */
export function fail(code: DatabaseErrorCode, message: string): never {
  throw new DatabaseError(code, message);
}

/** Whether `error` is a {@link DatabaseError} of one of the given kinds. */
export function isKind(error: unknown, ...codes: DatabaseErrorCode[]): error is DatabaseError {
  return error instanceof DatabaseError && codes.includes(error.code);
}
