import { show } from "../../actors/errors.ts";
import type { Cell } from "../../actors/messages.ts";
import type { Catalog } from "./catalog.ts";
import { type DateFormat, dateFormatter } from "./date_format.ts";
import type { Connection, Dialect } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { columnSql, valueAt } from "./field_paths.ts";
import { type Filter, FilterCompiler } from "./filters.ts";
import { checkOptions, columnOf, type Row, type TableModel } from "./model.ts";
import { type Order, orderClause } from "./ordering.ts";
import { pageClause, withinLimit } from "./paging.ts";
import { relatedRows } from "./related_rows.ts";
import { relationsOf } from "./relations.ts";
import { selectAll, selectFields } from "./selection.ts";
import { ids, join, NOTHING, type Sql, sql } from "./sql.ts";
import { decode, rowDecoder } from "./values.ts";

/** What to read. */
export interface QueryOptions extends DateFormat {
  /** Which rows. For several tables, it must join them. */
  filter?: Filter;
  /** Which fields: `name`, `specs.width`, `users.name` in a join, or `user.name` of a related row. */
  fields?: string[];
  /** `[field, "ASC" or "DESC"]`, or a list of those. The primary key breaks ties, and is the default. */
  order?: Order;
  /** The most rows. */
  limit?: number;
  /** How many rows to skip. */
  offset?: number;
  /** Adds each row's parents and children. Default: true, for one table. */
  autoJoin?: boolean;
}

const MAX_TABLES = 16;

const KEYS = [
  "filter",
  "fields",
  "order",
  "limit",
  "offset",
  "autoJoin",
  "locale",
  "dateStyle",
  "timeStyle",
  "timeZone",
];

interface Plan {
  statement: Sql;
  /** Makes a batch of rows into what the user gets. Related rows are fetched over `connection`. */
  finish(cells: Cell[][], connection: Connection): Promise<Row[]>;
}

/** The rows of a table, or of a join. */
export async function readRows(
  connection: Connection,
  catalog: Catalog,
  from: string | readonly string[],
  given?: QueryOptions,
): Promise<Row[]> {
  const options = checkOptions("the query's options", given, KEYS);
  const { statement, finish } = plan(connection.dialect, catalog, from, options, false);
  return await finish(withinLimit(await connection.query(statement)), connection);
}

/** The same in batches, without related rows. */
export async function* streamRows(
  connection: Connection,
  catalog: Catalog,
  from: string | readonly string[],
  given?: QueryOptions,
): AsyncGenerator<Row[]> {
  const options = checkOptions("the query's options", given, KEYS);
  if (options.autoJoin) {
    fail("INVALID_QUERY", "a stream has no autoJoin. Name the tables, and join them in the filter");
  }
  const { statement, finish } = plan(connection.dialect, catalog, from, options, true);
  for await (const cells of connection.stream(statement)) yield await finish(cells, connection);
}

function plan(
  dialect: Dialect,
  catalog: Catalog,
  from: string | readonly string[],
  options: QueryOptions,
  isStream: boolean,
): Plan {
  const names = [from].flat();
  if (names.length < 1 || names.length > MAX_TABLES || new Set(names).size < names.length) {
    fail("INVALID_QUERY", `name one table, or up to ${MAX_TABLES} different ones`);
  }
  const tables = names.map((name) => catalog.table(name));
  const compiler = new FilterCompiler(dialect, tables);
  const where = options.filter === undefined || options.filter === null
    ? NOTHING
    : sql` WHERE ${compiler.compile(options.filter)}`;
  checkJoined(tables, compiler.joins);

  const relations = tables.length === 1 && !isStream ? relationsOf(catalog, tables[0]) : [];
  const autoJoin = options.autoJoin ?? true;
  if (typeof autoJoin !== "boolean") {
    fail("INVALID_QUERY", `autoJoin is true or false, not ${show(autoJoin)}`);
  }
  const { outputs, related } = options.fields === undefined || options.fields === null
    ? selectAll(tables, autoJoin ? relations : [])
    : selectFields(tables, relations, options.fields);
  // The columns that related rows are found by come last, and are not shown.
  const hidden = [...related.keys()].map(({ from }) => ({
    table: tables[0],
    column: columnOf(tables[0], from),
  }));
  const selected = [...outputs.values(), ...hidden].map((field) => columnSql(dialect, field));
  const decodeRow = rowDecoder(
    Array.from(outputs, ([name, { column }]) => ({ name, type: column.type })),
    true,
  );
  const inJson = [...outputs].filter(([, { steps }]) => steps.length > 0);
  const format = dateFormatter(options);
  const order = orderClause(dialect, tables, options.order);
  const page = pageClause(options, !isStream);
  return {
    statement: sql`SELECT ${join(selected)} FROM ${ids(names)}${where}${order}${page}`,
    async finish(cells, connection): Promise<Row[]> {
      const rows = cells.map(decodeRow);
      for (const [name, { steps }] of inJson) {
        for (const row of rows) row[name] = valueAt(row[name], steps);
      }
      for (const [index, [relation, fields]] of [...related].entries()) {
        const keys = cells.map((row) =>
          decode(hidden[index].column.type, row[outputs.size + index])
        );
        const found = await relatedRows(connection, relation, fields, keys);
        rows.forEach((row, at) => row[relation.name] = found[at]);
      }
      return format ? format(rows) : rows;
    },
  };
}

function checkJoined(tables: TableModel[], joins: [TableModel, TableModel][]): void {
  const reached = new Set([tables[0]]);
  for (const table of reached) {
    for (const pair of joins) {
      if (pair.includes(table)) pair.forEach((one) => reached.add(one));
    }
  }
  const loose = tables.find((table) => !reached.has(table));
  if (loose) {
    fail(
      "INVALID_QUERY",
      `the filter must join ${loose.name} to the others, as in ["users.id", "=", "posts.userId"]`,
    );
  }
}
