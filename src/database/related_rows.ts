import type { Cell } from "../../actors/messages.ts";
import type { Connection } from "./engines/engine.ts";
import { columnSql } from "./field_paths.ts";
import { type Column, columnOf, type Row } from "./model.ts";
import { orderClause } from "./ordering.ts";
import { pageClause, withinLimit } from "./paging.ts";
import type { Relation } from "./relations.ts";
import { chunksOf, id, join, sql } from "./sql.ts";
import { decode, encode, rowDecoder, toJson } from "./values.ts";

const KEYS_PER_QUERY = 100_000;

/** For each of `keys`: its parent or null, or the list of its children or linked rows. */
export async function relatedRows(
  connection: Connection,
  relation: Relation,
  fields: readonly string[],
  keys: readonly unknown[],
): Promise<(Row | Row[] | null)[]> {
  const columns = fields.map((field) => columnOf(relation.table, field));
  const found = await cellsByKey(connection, relation, columns, keys);
  const decodeRow = rowDecoder(columns);
  return keys.map((key) => {
    const rows = (found.get(toJson(key)) ?? []).map(decodeRow);
    return relation.kind === "parent" ? rows[0] ?? null : rows;
  });
}

// Keys are compared as JSON, since equal dates are not one object.
async function cellsByKey(
  connection: Connection,
  { table, to, through }: Relation,
  columns: readonly Column[],
  keys: readonly unknown[],
): Promise<Map<unknown, Cell[][]>> {
  const { dialect } = connection;
  const owner = through?.table ?? table;
  const link = columnOf(owner, through?.from ?? to);
  const linkSql = columnSql(dialect, { table: owner, column: link });
  const select = join([...columns.map((column) => columnSql(dialect, { table, column })), linkSql]);
  const isLinked = through && sql`${id(owner.name, through.to)} = ${id(table.name, to)}`;
  const source = isLinked
    ? sql`${id(table.name)} JOIN ${id(owner.name)} ON ${isLinked}`
    : id(table.name);
  const ending = sql`${orderClause(dialect, [table])}${pageClause({}, true)}`;

  const distinct = new Map(keys.filter((key) => key !== null).map((key) => [toJson(key), key]));
  let found: Cell[][] = [];
  for (const some of chunksOf([...distinct.values()], KEYS_PER_QUERY)) {
    const where = dialect.isIn(
      linkSql,
      link.type,
      some.map((key) => encode(owner.name, link, key)),
    );
    const cells = await connection.query(
      sql`SELECT ${select} FROM ${source} WHERE ${where}${ending}`,
    );
    found = withinLimit(found.concat(cells));
  }
  return Map.groupBy(found, (cells) => toJson(decode(link.type, cells.at(-1)!)));
}
