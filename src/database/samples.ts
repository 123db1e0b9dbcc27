import { SAMPLE_COLUMNS } from "../../actors/database/sample_rows.ts";
import type { Cell } from "../../actors/messages.ts";
import type { Column, TableModel } from "./model.ts";
import { applyModel } from "./schema_changes.ts";
import type { Store } from "./store.ts";
import { inTransaction } from "./transactions.ts";

function samplesModel(name: string): TableModel {
  const required = (name: string, type: Column["type"]): Column => ({
    name,
    type,
    allowNull: false,
  });
  return {
    name,
    format: "samples",
    columns: [
      { ...required("id", "integer"), primaryKey: true, autoIncrement: true },
      ...["gateway", "plc", "tag"].map((column) => required(column, "string")),
      required("time", "date"),
      required("quality", "string"),
      { name: "value", type: "number", allowNull: true },
      { name: "detail", type: "json", allowNull: true },
    ],
    indexes: [],
  };
}

/** Stores rows of samples, in a table that is created if it is missing. One that is not ours is refused. */
export function storeSamples(store: Store, table: string, rows: Cell[][]): Promise<void> {
  return store.withCatalog(async (catalog) => {
    if (catalog.find(table)?.format !== "samples") {
      await store.alter((connection, fresh) => applyModel(connection, fresh, samplesModel(table)));
    }
    await inTransaction(
      store.engine,
      (connection) => connection.insert(table, SAMPLE_COLUMNS, rows),
    );
  });
}
