import { raw, type Sql, sql } from "../sql.ts";
import type { Dialect, JsonStep } from "./engine.ts";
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

/** A code point that Unicode keeps for a program's inner use. */
const MARK = "\ufdd0";

// MariaDB finds no key that begins with a minus, so such a key is renamed in both text and path.
function jsonAt(column: Sql, path: readonly JsonStep[]): Sql {
  const isLost = (step: JsonStep): boolean => String(step).startsWith("-");
  const keyText = (key: JsonStep): string => `${JSON.stringify(key)}:`;
  const renamed = path.filter(isLost).reduce<Sql>(
    (text, key) => sql`REPLACE(${text}, ${keyText(key)}, ${keyText(MARK + key)})`,
    column,
  );
  const steps = path.map((step) => isLost(step) ? MARK + step : step);
  return sql`JSON_EXTRACT(${renamed}, ${jsonPath(steps)})`;
}

/** MySQL's SQL, with a collation that compares by code point and heeds spaces at the end. */
export function dialectWith(collation: string): Dialect {
  const exact = (text: Sql): Sql => sql`CONVERT(${text} USING utf8mb4) COLLATE ${raw(collation)}`;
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
      sql`${exact(expression)} REGEXP ${pattern.replace(/(?<=\))\$$/, "\\z")}`,
    orderBy(expression, descending, mayBeNull) {
      const direction = raw(descending ? "DESC" : "ASC");
      return mayBeNull
        ? sql`(${expression}) IS NULL ${direction}, ${expression} ${direction}`
        : sql`${expression} ${direction}`;
    },
    isJsonKind: (column, path, kind) =>
      sql`JSON_TYPE(${jsonAt(column, path)}) IN (${raw(JSON_TYPES[kind])})`,
    jsonValue(column, path, kind) {
      const text = exact(sql`JSON_UNQUOTE(${jsonAt(column, path)})`);
      if (kind === "string") return text;
      return kind === "number" ? sql`CAST(${text} AS DOUBLE)` : sql`(${text} = 'true')`;
    },
  };
}
