import { show } from "../../actors/errors.ts";
import type { Cell } from "../../actors/messages.ts";
import type { Catalog } from "./catalog.ts";
import { type DateFormat, dateFormatter } from "./date_format.ts";
import type { Connection, Dialect } from "./engines/engine.ts";
import { fail } from "./errors.ts";
import { columnSql, type FieldPath, jsonSql, resolveField, valueAt } from "./field_paths.ts";
import { type Filter, FilterCompiler } from "./filters.ts";
import { checkOptions, columnOf, keyOf, type Row, type TableModel } from "./model.ts";
import { type Relation, relationsOf } from "./relations.ts";
import { chunksOf, id, ids, join, NOTHING, raw, type Sql, sql } from "./sql.ts";
import { decode, encode, rowDecoder, toJson } from "./values.ts";

/** What to read. */
export interface QueryOptions extends DateFormat {
  /** Which rows. For several tables, it must join them. */
  filter?: Filter;
  /** Which fields: `name`, `specs.width`, `users.name` in a join, or `user.name` of a related row. */
  fields?: string[];
  /** `[field, "ASC" or "DESC"]`, or a list of those. The primary key breaks ties, and is the default. */
  order?: string | readonly string[] | readonly (readonly string[])[];
  /** The most rows. */
  limit?: number;
  /** How many rows to skip. */
  offset?: number;
  /** Adds each row's parents and children. Default: true, for one table. */
  autoJoin?: boolean;
}

/** The most rows that are read at once. A stream has no limit. */
export const MAX_ROWS = 1_000_000;
const MAX_TABLES = 16;
const MAX_FIELDS = 1_000;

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
  const { statement, finish } = plan(
    connection.dialect,
    catalog,
    from,
    checkOptions("the query's options", given, KEYS),
    false,
  );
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

/** LIMIT and OFFSET. A result that is `capped` gets one row more than is allowed, so that it shows. */
export function pageClause(
  { limit, offset }: { limit?: number; offset?: number },
  capped: boolean,
): Sql {
  for (const [name, value] of Object.entries({ limit, offset })) {
    if (!Number.isSafeInteger(value ?? 0) || value! < 0) {
      fail("INVALID_QUERY", `${name} must be a whole number from 0, not ${show(value)}`);
    }
  }
  const most = Math.min(limit ?? Infinity, capped ? MAX_ROWS + 1 : Number.MAX_SAFE_INTEGER);
  return sql` LIMIT ${most} OFFSET ${offset ?? 0}`;
}

/** Returns `rows` unless they are more than may be read at once. */
export function withinLimit(rows: Cell[][]): Cell[][] {
  if (rows.length <= MAX_ROWS) return rows;
  return fail(
    "TOO_LARGE",
    `the result has over ${MAX_ROWS} rows. Page it with limit and offset, or use streamTableData`,
  );
}

/** Every column of `table`, for a SELECT. */
export function allColumns(dialect: Dialect, table: TableModel): Sql {
  return join(table.columns.map((column) => columnSql(dialect, { table, column })));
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
  const { outputs, related } = selection(tables, relations, options);
  // The columns that related rows are found by come last, and are not shown.
  const hidden = [...related.keys()].map(({ from }) => ({
    table: tables[0],
    column: columnOf(tables[0], from),
  }));
  const selected = [...outputs.values(), ...hidden].map((field) => columnSql(dialect, field));
  const decodeRow = rowDecoder(
    Array.from(outputs, ([name, { column }]) => ({ name, type: column.type })),
  );
  const inJson = [...outputs].filter(([, { steps }]) => steps.length > 0);
  const format = dateFormatter(options);
  return {
    statement: sql`SELECT ${join(selected)} FROM ${ids(names)}${where}${
      orderClause(dialect, tables, options.order)
    }${pageClause(options, !isStream)}`,
    async finish(cells, connection): Promise<Row[]> {
      const rows = cells.map(decodeRow);
      for (const [name, { steps }] of inJson) {
        for (const row of rows) row[name] = valueAt(row[name], steps);
      }
      for (const [index, [relation, fields]] of [...related].entries()) {
        const keys = cells.map((row) =>
          decode(hidden[index].column.type, row[outputs.size + index])
        );
        await attach(connection, rows, keys, relation, fields);
      }
      return format ? format(rows) : rows;
    },
  };
}

/** The fields to give by their keys in the result, and the relations with their fields, or with all. */
function selection(
  tables: TableModel[],
  relations: Relation[],
  { fields, autoJoin = true }: QueryOptions,
): { outputs: Map<string, FieldPath>; related: Map<Relation, string[] | undefined> } {
  const outputs = new Map<string, FieldPath>();
  const related = new Map<Relation, string[] | undefined>();
  if (fields === undefined || fields === null) {
    for (const table of tables) {
      for (const column of table.columns) {
        outputs.set(tables.length > 1 ? `${table.name}.${column.name}` : column.name, {
          table,
          column,
          steps: [],
        });
      }
    }
    if (autoJoin) { for (const relation of relations) related.set(relation, undefined); }
    return { outputs, related };
  }
  if (!Array.isArray(fields) || fields.length < 1 || fields.length > MAX_FIELDS) {
    fail("INVALID_QUERY", `fields must be a list of 1 to ${MAX_FIELDS} names, not ${show(fields)}`);
  }
  for (const field of fields) {
    const [first, ...rest] = String(field).split(".");
    const relation = first === tables[0].name && rest.length > 0
      ? undefined
      : relations.find(({ name }) => name === first);
    if (!relation) outputs.set(field, resolveField(tables, field));
    else if (rest.length === 0) related.set(relation, undefined);
    else if (!related.has(relation) || related.get(relation)) {
      related.set(relation, [
        ...related.get(relation) ?? [],
        columnOf(relation.table, rest.join(".")).name,
      ]);
    }
  }
  return { outputs, related };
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

function orderClause(dialect: Dialect, tables: TableModel[], order: QueryOptions["order"]): Sql {
  const list = [order ?? []].flat() as unknown[];
  const terms = typeof list[0] === "string" ? [list] : list;
  if (terms.length > MAX_TABLES) fail("INVALID_QUERY", `an order has at most ${MAX_TABLES} fields`);
  let descending = false;
  const clauses = terms.flatMap((term) => {
    const [name, direction = "ASC", extra] = [term].flat();
    if (!/^(asc|desc)$/i.test(String(direction)) || extra !== undefined) {
      fail(
        "INVALID_QUERY",
        `an order is [field, "ASC" or "DESC"], or a list of those; ${
          show(direction)
        } is no direction`,
      );
    }
    descending = /^desc$/i.test(String(direction));
    const field = resolveField(tables, name);
    if (field.column.type !== "json") {
      return [dialect.orderBy(columnSql(dialect, field), descending, field.column.allowNull)];
    }
    return (["number", "string", "boolean"] as const).map((kind) =>
      dialect.orderBy(jsonSql(dialect, field, kind), descending, true)
    );
  });
  const ties = tables.flatMap((table) =>
    keyOf(table).map((column) => dialect.orderBy(id(table.name, column.name), descending, false))
  );
  return clauses.length + ties.length > 0 ? sql` ORDER BY ${join([...clauses, ...ties])}` : NOTHING;
}

/** Gives each row its related ones, in one query for every 100,000 rows. */
async function attach(
  connection: Connection,
  rows: Row[],
  keys: unknown[],
  relation: Relation,
  fields: string[] | undefined,
): Promise<void> {
  const { dialect } = connection;
  const { table, through, kind, name } = relation;
  const target = { table, column: columnOf(table, relation.to) };
  const matched = through
    ? { table: through.table, column: columnOf(through.table, through.from) }
    : target;
  const columns = fields?.map((field) => columnOf(table, field)) ?? table.columns;
  const decodeRow = rowDecoder(columns);
  const source = through
    ? sql`${id(table.name)} JOIN ${id(through.table.name)} ON ${
      id(through.table.name, through.to)
    } = ${id(table.name, relation.to)}`
    : id(table.name);
  const select = join(
    [...columns.map((column) => ({ table, column })), matched].map((field) =>
      columnSql(dialect, field)
    ),
  );
  const distinct = new Map(keys.filter((key) => key !== null).map((key) => [toJson(key), key]));
  const found: Cell[][][] = [];
  for (const some of chunksOf([...distinct.values()], 100_000)) {
    const cells = some.map((key) => encode(matched.table.name, matched.column, key));
    const where = dialect.isIn(columnSql(dialect, matched), matched.column.type, cells);
    found.push(
      await connection.query(
        sql`SELECT ${select} FROM ${source} WHERE ${where}${
          orderClause(dialect, [table], undefined)
        } LIMIT ${raw(MAX_ROWS + 1)}`,
      ),
    );
  }
  const byKey = Map.groupBy(
    withinLimit(found.flat()),
    (cells) => toJson(decode(matched.column.type, cells.at(-1)!)),
  );
  rows.forEach((row, index) => {
    const members = (byKey.get(toJson(keys[index])) ?? []).map(decodeRow);
    row[name] = kind === "parent" ? members[0] ?? null : members;
  });
}
