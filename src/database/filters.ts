import { asText, show } from "../../actors/errors.ts";
import type { Cell } from "../../actors/messages.ts";
import { didYouMean } from "../text/suggest.ts";
import type { Dialect } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { columnSql, type FieldPath, isKindSql, jsonSql, resolveField } from "./field_paths.ts";
import { type ColumnType, findColumn, isPlainObject, type TableModel } from "./model.ts";
import { join, raw, type Sql, sql } from "./sql.ts";
import { searchPattern } from "./text_search.ts";
import { encode } from "./values.ts";

/** `[field, operator, value]`, or a list of filters with `"and"` or `"or"` between them. */
export type Filter = readonly unknown[];

const MAX_DEPTH = 32;
const MAX_CONDITIONS = 500;
const MAX_LIST = 250_000;
const MAX_SEARCH = 500;
/** Of all paths together. It keeps a statement within what every engine can bind. */
const MAX_STEPS = 1_000;

const COMPARISONS = new Map(Object.entries({
  "=": "=",
  eq: "=",
  is: "=",
  "<>": "<>",
  "!=": "<>",
  ne: "<>",
  isnot: "<>",
  ">": ">",
  gt: ">",
  ">=": ">=",
  gte: ">=",
  "<": "<",
  lt: "<",
  "<=": "<=",
  lte: "<=",
}));
const SEARCHES = ["contains", "notcontains", "startswith", "endswith"];
const OPERATORS = [...COMPARISONS.keys(), ...SEARCHES, "between", "in"];

const ALWAYS = raw("1 = 1");
const NEVER = raw("1 = 0");

/** Turns filters on some tables into SQL. */
export class FilterCompiler {
  /** The pairs of tables that a condition has tied together. */
  readonly joins: [TableModel, TableModel][] = [];

  #conditions = 0;
  #steps = 0;

  constructor(readonly dialect: Dialect, readonly tables: readonly TableModel[]) {}

  compile(filter: unknown, depth = 0): Sql {
    if (!Array.isArray(filter)) {
      fail("INVALID_QUERY", `a filter is a list such as ["age", ">", 30], not ${show(filter)}`);
    }
    if (depth > MAX_DEPTH) fail("INVALID_QUERY", `a filter has at most ${MAX_DEPTH} levels`);
    if (++this.#conditions > MAX_CONDITIONS) {
      fail(
        "INVALID_QUERY",
        `a filter has at most ${MAX_CONDITIONS} parts. For many values, use "in"`,
      );
    }
    if (filter.length === 0) return ALWAYS;
    if (typeof filter[0] === "string") return this.#condition(filter);
    const alternatives: Sql[][] = [[]];
    filter.forEach((part, index) => {
      if (typeof part !== "string") {
        return void alternatives.at(-1)!.push(this.compile(part, depth + 1));
      }
      const word = part.toLowerCase();
      if ((word !== "and" && word !== "or") || !Array.isArray(filter[index + 1])) {
        fail(
          "INVALID_QUERY",
          `only "and" or "or" can stand between two conditions, and ${show(part)} does not`,
        );
      }
      if (word === "or") alternatives.push([]);
    });
    return sql`(${join(alternatives.map((all) => join(all, " AND ")), " OR ")})`;
  }

  #condition(condition: unknown[]): Sql {
    const [name, written, given] = condition;
    if (condition.length !== 3 || given === undefined) {
      const shape = "[field, operator, value], with a value that is not undefined";
      fail("INVALID_QUERY", `the condition on ${show(name)} must be ${shape}`);
    }
    const field = resolveField(this.tables, name);
    this.#steps += field.steps.length;
    if (this.#steps > MAX_STEPS) {
      fail(
        "INVALID_QUERY",
        `a filter has at most ${MAX_STEPS} steps into JSON. For many values, use "in"`,
      );
    }
    const operator = asText(written).toLowerCase();
    const sign = COMPARISONS.get(operator);
    const other = sign && this.#columnNamedBy(given);
    if (other) return this.#compareColumns(field, sign, other);
    const value = isPlainObject(given) && Object.keys(given).join() === "value"
      ? given.value
      : given;
    if (sign) return this.#compare(field, sign, value);
    if (SEARCHES.includes(operator)) return this.#search(field, operator, value);
    if (operator === "in") return this.#isIn(field, value);
    if (operator !== "between") {
      fail(
        "INVALID_QUERY",
        `there is no operator ${show(written)}. ${didYouMean(operator, OPERATORS)}`,
      );
    }
    if (!Array.isArray(value) || value.length !== 2) {
      fail("INVALID_QUERY", `between takes [low, high], not ${show(value)}`);
    }
    const [low, high] = value;
    return sql`(${this.#compare(field, ">=", low)} AND ${this.#compare(field, "<=", high)})`;
  }

  // Only in a join: on one table, a user's text must never turn into a column.
  #columnNamedBy(value: unknown): FieldPath | undefined {
    if (typeof value !== "string" || this.tables.length < 2) return undefined;
    const [tableName, name = "", ...rest] = value.split(".");
    const table = this.tables.find((one) => one.name === tableName);
    const column = table && rest.length === 0 ? findColumn(table, name) : undefined;
    return column && { table: table!, column, steps: [] };
  }

  #compareColumns(left: FieldPath, sign: string, right: FieldPath): Sql {
    if (familyOf(left) !== familyOf(right) || ["json", "file"].includes(left.column.type)) {
      fail(
        "INVALID_QUERY",
        `${left.table.name}.${left.column.name} and ${right.table.name}.${right.column.name} cannot be compared`,
      );
    }
    this.joins.push([left.table, right.table]);
    return sql`${columnSql(this.dialect, left)} ${raw(sign)} ${columnSql(this.dialect, right)}`;
  }

  #compare(field: FieldPath, sign: string, value: unknown): Sql {
    if (value !== null) {
      const { expression, cell } = this.#operand(field, value);
      return sql`${expression} ${raw(sign)} ${cell}`;
    }
    if (sign !== "=" && sign !== "<>") {
      fail("INVALID_QUERY", `nothing is ${sign} null. Use = or <>`);
    }
    const test = raw(sign === "=" ? "IS NULL" : "IS NOT NULL");
    if (field.column.type !== "json") return sql`${columnSql(this.dialect, field)} ${test}`;
    const kinds = (["number", "string", "boolean", "other"] as const).map((kind) =>
      sql`(${isKindSql(this.dialect, field, kind)})`
    );
    return sql`(CASE WHEN ${join(kinds, " OR ")} THEN 1 END) ${test}`;
  }

  #search(field: FieldPath, operator: string, value: unknown): Sql {
    if (
      typeof value !== "string" || value.length > MAX_SEARCH ||
      !["string", "text", "json"].includes(field.column.type)
    ) {
      const takes = `a field of text and up to ${MAX_SEARCH} characters`;
      fail(
        "INVALID_QUERY",
        `${operator} takes ${takes}, not ${field.column.name} and ${show(value)}`,
      );
    }
    const found = this.dialect.matches(
      this.#operand(field, value).expression,
      searchPattern(operator, value),
    );
    return operator === "notcontains" ? sql`NOT (${found})` : found;
  }

  #isIn(field: FieldPath, values: unknown): Sql {
    if (!Array.isArray(values) || values.length > MAX_LIST) {
      fail("INVALID_QUERY", `in takes a list of up to ${MAX_LIST} values, not ${show(values)}`);
    }
    const byType = Map.groupBy(
      values.filter((value) => value !== null),
      (value) => this.#typeFor(field, value),
    );
    const tests = Array.from(byType, ([type, members]) => {
      const cells = members.map((value) =>
        encode(field.table.name, { name: field.column.name, type }, value)
      );
      return this.dialect.isIn(this.#operand(field, members[0]).expression, type, cells);
    });
    if (values.includes(null)) tests.push(this.#compare(field, "=", null));
    return tests.length > 0 ? sql`(${join(tests, " OR ")})` : NEVER;
  }

  /** In JSON, a value is compared only with those of its own type. */
  #operand(field: FieldPath, value: unknown): { expression: Sql; cell: Cell } {
    const type = this.#typeFor(field, value);
    const cell = encode(field.table.name, { name: field.column.name, type }, value);
    if (field.column.type !== "json") return { expression: columnSql(this.dialect, field), cell };
    const kind = type === "text" ? "string" : type as "number" | "boolean";
    return { expression: jsonSql(this.dialect, field, kind), cell };
  }

  #typeFor({ table, column: { name, type } }: FieldPath, value: unknown): ColumnType {
    if (type === "file" || type === "bytes") {
      fail("INVALID_QUERY", `${table.name}.${name} can only be compared with null`);
    }
    if (type !== "json") return type === "string" ? "text" : type;
    if (typeof value === "string") return "text";
    if (typeof value === "number" || typeof value === "boolean") return typeof value as ColumnType;
    const takes = "text, a number, a boolean or null";
    return fail(
      "INVALID_QUERY",
      `JSON in ${table.name}.${name} is compared with ${takes}, not ${show(value)}`,
    );
  }
}

/** Columns of one family can be compared with each other. */
function familyOf({ column: { type } }: FieldPath): ColumnType {
  if (type === "string") return "text";
  return type === "integer" ? "number" : type;
}
