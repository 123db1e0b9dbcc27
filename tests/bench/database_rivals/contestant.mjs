// One turn of one contestant of ../database.ts: <name> <options as JSON> <table> <add or read>. It prints its times as JSON.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import process from "node:process";

const ROWS = 100_000;
const [name, json, table, task] = process.argv.slice(2);
const { dialect, ...server } = JSON.parse(json);

// Each fills in the id and both stamps, and reads every column in the order of the key.
const CONTESTANTS = {
  async gantry() {
    const { Database } = await import("../../../src/database/mod.ts");
    const db = await Database.create({ dialect, ...server });
    return {
      add: (rows) => db.addRows(table, rows),
      read: () => db.getTableData(table, { filter: ["line", "=", 3] }),
      close: () => db.close(),
    };
  },
  async sequelize() {
    const { Sequelize, DataTypes: types } = await import("sequelize");
    const sequelize = new Sequelize({ dialect, ...server, logging: false });
    const model = sequelize.define(table, {
      id: { type: types.STRING, primaryKey: true, defaultValue: types.UUIDV4 },
      tag: types.STRING,
      line: types.BIGINT,
      value: types.DOUBLE,
      good: types.BOOLEAN,
      time: types.DATE,
    }, { freezeTableName: true });
    const query = { where: { line: 3 }, order: ["id"] };
    return {
      add: (rows) => model.bulkCreate(rows),
      read: async () => (await model.findAll(query)).map((row) => row.get({ plain: true })),
      readRaw: () => model.findAll({ ...query, raw: true }),
      close: () => sequelize.close(),
    };
  },
  async driver() {
    const sql = (await import("postgres")).default(server);
    return {
      add: (rows) =>
        sql.begin(async (sql) => {
          const now = new Date();
          for (let at = 0; at < rows.length; at += 1_000) {
            const batch = rows.slice(at, at + 1_000)
              .map((row) => ({ id: randomUUID(), ...row, createdAt: now, updatedAt: now }));
            await sql`INSERT INTO ${sql(table)} ${sql(batch)}`;
          }
        }),
      read: () => sql`SELECT * FROM ${sql(table)} WHERE line = ${3} ORDER BY id`,
      close: () => sql.end(),
    };
  },
};

const rows = Array.from({ length: ROWS }, (_, n) => ({
  tag: `press/TAG_${n % 500}`,
  line: n % 10,
  value: n + 0.25,
  good: n % 7 > 0,
  time: new Date(Date.UTC(2026, 0, 1) + n * 100),
}));

async function timed(work) {
  const start = performance.now();
  const result = await work();
  return [performance.now() - start, result];
}

async function timesOf(read) {
  const times = [];
  for (let turn = 0; turn < 12; turn++) {
    const [time, found] = await timed(read);
    times.push(time);
    if (turn > 0) assert.equal(found.length, ROWS / 10);
    else {
      const plain = found.map(({ tag, line, value, good, time }) => ({
        tag,
        line: Number(line),
        value,
        good,
        time,
      }));
      assert.deepEqual(
        plain.sort((a, b) => a.value - b.value),
        rows.filter(({ line }) => line === 3),
      );
    }
  }
  return times.slice(3);
}

const contestant = await CONTESTANTS[name]();
await contestant.read();
const times = task === "add" ? { add: [(await timed(() => contestant.add(rows)))[0]] } : {
  read: await timesOf(contestant.read),
  readRaw: contestant.readRaw && await timesOf(contestant.readRaw),
};
await contestant.close();
console.log(JSON.stringify(times));
