/**
 * One class for SQLite, PostgreSQL and MySQL, with no SQL to write.
 *
 * @module
 */
export type { AuditEntry, AuditOptions, HistoryOptions } from "./audit_queries.ts";
export { Database, type FieldSchema, type Transaction } from "./database.ts";
export type { FieldOptions, Fields, TableOptions } from "./definitions.ts";
export { DatabaseError, type DatabaseErrorCode } from "./errors.ts";
export type { Filter } from "./filters.ts";
export type { Row } from "./model.ts";
export type { DatabaseOptions } from "./options.ts";
export type { QueryOptions } from "./queries.ts";
export type { WriteOptions } from "./rows.ts";
export type { StoredFile } from "./values.ts";
