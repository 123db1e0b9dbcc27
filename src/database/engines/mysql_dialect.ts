import { raw, sql } from "../sql.ts";
import type { Dialect } from "./engine.ts";
import { jsonPath } from "./shared.ts";

const TYPES = {
  string: "VARCHAR(255)",
  text: "LONGTEXT",
  integer: "BIGINT",
  number: "DOUBLE",
  boolean: "BOOLEAN",
  date: "DATETIME(3)",
  json: "LONGTEXT",
  file: "LONGBLOB",
  bytes: "LONGBLOB",
};
const JSON_TYPES = {
  number: "'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'",
  string: "'STRING'",
  boolean: "'BOOLEAN'",
  array: "'ARRAY'",
  other: "'ARRAY', 'OBJECT'",
};

/** MySQL's SQL, with a collation that compares by code point and heeds spaces at the end. */
export function dialectWith(collation: string): Dialect {
  return {
    name: "mysql",
    begin: "START TRANSACTION",
    forUpdate: " FOR UPDATE",
    tableOptions: ` ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE ${collation}`,
    autoIncrement: "BIGINT AUTO_INCREMENT PRIMARY KEY",
    columnType: (type) =>
      /CHAR|TEXT/.test(TYPES[type])
        ? `${TYPES[type]} CHARACTER SET utf8mb4 COLLATE ${collation}`
        : TYPES[type],
    comparable: (expression) => expression,
    isIn: (expression, _type, values) => sql`${expression} IN (${values})`,
    // Here a last $ would also match ahead of a line break.
    matches: (expression, pattern) =>
      sql`CONVERT(${expression} USING utf8mb4) COLLATE ${raw(collation)} REGEXP ${
        pattern.replace(/(?<=\))\$$/, "\\z")
      }`,
    orderBy(expression, descending, mayBeNull) {
      const direction = raw(descending ? "DESC" : "ASC");
      return mayBeNull
        ? sql`(${expression}) IS NULL ${direction}, ${expression} ${direction}`
        : sql`${expression} ${direction}`;
    },
    isJsonKind: (column, path, kind) =>
      sql`JSON_TYPE(JSON_EXTRACT(${column}, ${jsonPath(path)})) IN (${raw(JSON_TYPES[kind])})`,
    jsonValue(column, path, kind) {
      const text = sql`CONVERT(JSON_UNQUOTE(JSON_EXTRACT(${column}, ${
        jsonPath(path)
      })) USING utf8mb4) COLLATE ${raw(collation)}`;
      return kind === "string"
        ? text
        : kind === "number"
        ? sql`CAST(${text} AS DOUBLE)`
        : sql`(${text} = 'true')`;
    },
  };
}
