import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { singularize } from "inflection";
import { asText } from "../../actors/errors.ts";
import type { Catalog } from "./catalog.ts";
import { fail } from "./errors.ts";
import {
  type Column,
  findColumn,
  type ReferenceAction,
  soleKeyOf,
  type TableModel,
} from "./model.ts";
import { checkName, MAX_IDENTIFIER } from "./names.ts";
import { linkType } from "./references.ts";

/** One way from the rows of a table to related ones. */
export interface Relation {
  /** What the related rows appear under. */
  name: string;
  kind: "parent" | "children" | "linked";
  /** The column of this table whose value the related rows are found by. */
  from: string;
  table: TableModel;
  /** The column of the related table that is matched. */
  to: string;
  /** For `linked`: the junction table, and its columns that point at this table and at the other. */
  through?: { table: TableModel; from: string; to: string };
}

const lowerFirst = (name: string): string => name[0].toLowerCase() + name.slice(1);
const upperFirst = (name: string): string => name[0].toUpperCase() + name.slice(1);

function linkTo(
  parent: TableModel,
  stem: string,
  rules: Pick<Column, "allowNull" | "primaryKey">,
  onDelete: ReferenceAction,
): Column {
  const key = soleKeyOf(parent);
  return {
    name: checkName("field", `${lowerFirst(stem)}Id`),
    type: linkType(key),
    ...rules,
    references: { table: parent.name, key: key.name, onDelete, onUpdate: "CASCADE" },
  };
}

/** What `child` needs in order to have one `parent`. */
export function hasOneModel(
  catalog: Catalog,
  child: string,
  parent: string,
  role: string | undefined,
  mandatory: boolean,
): TableModel {
  const stem = role === undefined
    ? singularize(catalog.table(parent).name)
    : checkName("field", role);
  const column = linkTo(
    catalog.table(parent),
    stem,
    { allowNull: !mandatory },
    mandatory ? "RESTRICT" : "SET NULL",
  );
  if (role !== undefined) column.references!.role = lowerFirst(role);
  return { name: child, format: catalog.table(child).format, columns: [column], indexes: [] };
}

/** The junction table between two tables. It is the same one whichever is named first. */
export function junctionModel(catalog: Catalog, one: string, other: string): TableModel {
  const tables = [catalog.table(one), catalog.table(other)];
  const known = allRelationsOf(catalog, tables[0]).find(({ kind, table }) =>
    kind === "linked" && table.name === other
  );
  if (known) return known.through!.table;
  const stems = tables.map(({ name }) => singularize(name));
  if (stems[0].toLowerCase() === stems[1].toLowerCase()) stems[1] = `other${upperFirst(stems[1])}`;
  const name = `__${one}2${other}`;
  return {
    name: Buffer.byteLength(name) <= MAX_IDENTIFIER
      ? name
      : `__${createHash("sha1").update(name).digest("hex")}`,
    format: "junction",
    columns: tables.map((table, side) =>
      linkTo(table, stems[side], { allowNull: false, primaryKey: true }, "CASCADE")
    ),
    indexes: [],
  };
}

/** Every way from `table` to related rows. One whose name a field has is left out. */
export function relationsOf(catalog: Catalog, table: TableModel): Relation[] {
  return allRelationsOf(catalog, table).filter(({ name }, index, all) =>
    !findColumn(table, name) && all.findIndex((relation) => relation.name === name) === index
  );
}

function allRelationsOf(catalog: Catalog, table: TableModel): Relation[] {
  const parents = table.columns.flatMap(({ name: from, references }): Relation[] => {
    const parent = references && catalog.all.find(({ name }) => name === references.table);
    if (!parent) return [];
    const name = references.role ?? /^(.+?)(Id|_id)$/.exec(from)?.[1] ??
      lowerFirst(singularize(parent.name));
    return [{ name, kind: "parent", from, table: parent, to: references.key }];
  });
  const links = catalog.linksTo(table.name);
  const others = links.flatMap(({ table: child, column }): Relation[] => {
    const { key: from, role } = column.references!;
    if (child.format !== "junction") {
      const isOneOfSeveral = links.filter((link) => link.table === child).length > 1;
      const prefix = role ?? column.name.replace(/(Id|_id)$/, "");
      return [{
        name: isOneOfSeveral ? prefix + upperFirst(child.name) : child.name,
        kind: "children",
        from,
        table: child,
        to: column.name,
      }];
    }
    const far = child.columns.find((one) => one !== column)!;
    // A table that is linked to itself is followed in one direction.
    if (far.references!.table === table.name && far === child.columns[0]) return [];
    const { table: name, key: to } = far.references!;
    return [{
      name,
      kind: "linked",
      from,
      table: catalog.table(name),
      to,
      through: { table: child, from: column.name, to: far.name },
    }];
  });
  return [...parents, ...others];
}

/** The relation by which rows of `source` and `target` are associated. */
export function relationBetween(
  catalog: Catalog,
  source: string,
  target: string,
  role: string | undefined,
): Relation {
  const other = catalog.table(target);
  const found = allRelationsOf(catalog, catalog.table(source)).filter(({ table }) =>
    table === other
  );
  const roleOf = ({ kind, table, from, to }: Relation): string | undefined =>
    (kind === "parent" ? findColumn(catalog.table(source), from) : findColumn(table, to))
      ?.references?.role;
  const chosen = role === undefined
    ? found
    : found.filter((relation) => roleOf(relation) === lowerFirst(asText(role) || " "));
  const linked = chosen.find(({ kind }) => kind === "linked");
  // A table that has one of itself is reached both ways; the source is then the child.
  const candidates = source === target ? chosen.filter(({ kind }) => kind === "parent") : chosen;
  if (linked || candidates.length === 1) return linked ?? candidates[0];
  if (candidates.length > 1) {
    fail(
      "INVALID_QUERY",
      `${source} and ${target} are related in several ways. Name one with the option role`,
    );
  }
  const how = role ? ` as ${asText(role)}` : "";
  return fail(
    "INVALID_QUERY",
    `${source} and ${target} are not related${how}. Define the relation first`,
  );
}
