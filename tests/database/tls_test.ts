// On servers of its own, which it may therefore also restart.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, globSync } from "node:fs";
import { inspect } from "node:util";
import { Database } from "../../src/database/mod.ts";
import { assert } from "../support/assert.ts";
import { hasOpenssl, makeCertificates } from "../support/certificates.ts";
import { succeeds, testThatNeeds } from "../support/needs.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";

// The certificate names the first address only. Linux alone has the second.
const ADDRESSES = "127.0.0.1,127.0.0.2";
const password = "hunter2";
// PostgreSQL refuses to run as root.
const NOBODY = Deno.uid() === 0 ? { uid: 65_534, gid: 65_534 } : {};
const [postgresBin] = globSync("/usr/lib/postgresql/*/bin");

/** For each engine: whether it is installed, and what fills `folder` and returns the server's command. */
const SERVERS = {
  postgres: {
    isInstalled: postgresBin !== undefined,
    stopSignal: "SIGINT",
    install(folder, port, run) {
      const login = ["-U", "gw", "-A", "scram-sha-256", "--pwfile", "password"];
      run(`${postgresBin}/initdb`, [
        "-D",
        "data",
        "--no-sync",
        "--no-locale",
        "-E",
        "UTF8",
        ...login,
      ]);
      return [
        `${postgresBin}/postgres`,
        ...["-D", "data", "-F", "-l", "-h", ADDRESSES, "-p", port, "-k", ""],
        `--ssl_cert_file=${folder.file("server.crt")}`,
        `--ssl_key_file=${folder.file("server.key")}`,
      ];
    },
    database: "postgres",
  },
  mysql: {
    isInstalled: succeeds("mariadbd", ["--version"]),
    stopSignal: "SIGTERM",
    install(folder, port, run) {
      const data = [
        "--no-defaults",
        `--datadir=${folder.file("data")}`,
        "--innodb-log-file-size=4M",
      ];
      run("mariadb-install-db", [...data, "--skip-test-db"]);
      const setUp = `CREATE DATABASE IF NOT EXISTS plant;
        GRANT ALL ON plant.* TO gw IDENTIFIED BY '${password}' REQUIRE SSL;`;
      return [
        "mariadbd",
        ...data,
        ...[`--bind-address=${ADDRESSES}`, `--port=${port}`, `--socket=${folder.file("socket")}`],
        ...[`--ssl-cert=${folder.file("server.crt")}`, `--ssl-key=${folder.file("server.key")}`],
        ...[`--init-file=${folder.file("init.sql", setUp)}`, "--skip-name-resolve"],
      ];
    },
    database: "plant",
  },
};

for (const [dialect, { isInstalled, install, stopSignal, database }] of Object.entries(SERVERS)) {
  const isPossible = isInstalled && hasOpenssl && Deno.build.os === "linux";
  const test = testThatNeeds(
    !isPossible && `it needs Linux, openssl and the ${dialect} server's programs`,
  );

  test(`${dialect}: a server with TLS and a password`, async (context) => {
    using folder = tempFolder();
    const { ca, stranger } = makeCertificates(folder.path);
    folder.file("password", password);
    chmodSync(folder.file("server.key"), 0o600);
    if (NOBODY.uid) execFileSync("chown", ["-R", String(NOBODY.uid), folder.path]);
    const how = { cwd: folder.path, stdio: "ignore", ...NOBODY };
    const port = freePort();
    const [program, ...args] = install(folder, String(port), (name, list) => {
      assert.ok(succeeds(name, list, how), `${name} failed`);
    });
    let server, exited;
    const start = () => exited = once(server = spawn(program, args, how), "close");
    const stop = (signal) => (server.kill(signal), exited);
    await using stack = new AsyncDisposableStack();
    start();
    stack.defer(() => stop(stopSignal));

    const options = {
      dialect,
      host: "127.0.0.1",
      port,
      database,
      username: "gw",
      password,
      ssl: { ca },
    };
    const db = stack.use(await eventually(() => Database.create(options)));
    const refuses = (changes, message) =>
      assert.rejects(
        Database.create({ ...options, ...changes }).then((db) => db.close()),
        (error) => {
          assert.equal(error.code, "UNAVAILABLE");
          assert.match(error.message, message);
          return !inspect(error, { depth: 20, showHidden: true }).includes(password);
        },
      );

    await context.step("is reached by its address and by its name", async () => {
      await db.defineTable("t", { n: "integer" });
      await db.addRows("t", Array.from({ length: 5_000 }, (_, n) => ({ n })));
      await using named = await Database.create({ ...options, host: "localhost" });
      assert.equal((await named.getTableData("t")).length, 5_000);
    });
    await context.step("is refused under another authority", async () => {
      await refuses({ ssl: true }, /certificate/i);
      await refuses({ ssl: { ca: stranger.cert } }, /certificate/i);
    });
    await context.step(
      "is refused at an address that its certificate lacks",
      () => refuses({ host: "127.0.0.2" }, /127\.0\.0\.2.*cert/i),
    );
    await context.step(
      "refuses a wrong password",
      () => refuses({ password: `${password}!` }, /password/),
    );
    await context.step("is used again after a restart", async () => {
      const interrupted = db.transaction(async (transaction) => {
        await transaction.addRow("t", { n: -1 });
        await stop(stopSignal);
        await transaction.addRow("t", { n: -2 });
      });
      await assert.rejects(interrupted, { code: "UNAVAILABLE" });
      await assert.rejects(db.addRow("t", { n: -3 }), { code: "UNAVAILABLE" });
      start();
      await eventually(async () => assert.ok(await db.isConnected()));
      await db.addRow("t", { n: -4 });
      const added = await db.getTableData("t", { filter: ["n", "<", 0], fields: ["n"] });
      assert.deepEqual(added, [{ n: -4 }]);
    });
  });
}
