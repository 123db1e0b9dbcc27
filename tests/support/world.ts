import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";

/** Retries `check` in real time until it stops throwing, and returns what it gave. */
export async function eventually(check, patience = 20_000) {
  const deadline = performance.now() + patience;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  }
}

/** A port of loopback that is free now. It is below those that the system hands out by itself. */
export function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 20_000);
    try {
      Deno.listen({ hostname: "127.0.0.1", port }).close();
      return port;
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
  }
}

/** A folder that is removed when it is disposed of. */
export function tempFolder() {
  const path = Deno.makeTempDirSync({ prefix: "gantry-test-" });
  return {
    path,
    /** The path of a file in it, which is written if `content` is given. */
    file(name, content) {
      if (content !== undefined) Deno.writeTextFileSync(join(path, name), content);
      return join(path, name);
    },
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

/** Queries a SQLite file over a connection of its own. */
export function sqliteRows(file, sql) {
  const database = new DatabaseSync(file);
  try {
    database.exec("PRAGMA busy_timeout = 5000");
    return database.prepare(sql).all().map((row) => ({ ...row }));
  } finally {
    database.close();
  }
}
