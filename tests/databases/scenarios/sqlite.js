import { createClient } from "@libsql/client";
import process from "node:process";
import { SECRET, step } from "./harness.js";

const drivers = {};
if (process.versions.bun) drivers["bun:sqlite"] = (await import("bun:sqlite")).Database;
if (!process.version.startsWith("v20.")) {
  drivers["node:sqlite"] = (await import("node:sqlite")).DatabaseSync;
  drivers["better-sqlite3"] = (await import("better-sqlite3")).default;
}

for (const [name, Database] of Object.entries(drivers)) {
  const db = new Database(":memory:");
  db.exec("create table users (id integer primary key, email text unique)");
  const insert = db.prepare("insert into users (email) values (?)");
  const all = (db.query ?? db.prepare).call(db, "select id from users");

  await step(`${name} statements`, ["insert users 1", "insert users", "select users 2", "select users 0"], () => {
    insert.run(SECRET); // site
    db.exec("insert into users (email) values ('b')"); // site
    return [all.all(), db.prepare(`select id from users where email = '${SECRET}!'`).get()]; // site
  });
  await step(`${name} iterate`, ["select users 2", "select users 1"], () => {
    const rows = [...all.iterate()]; // site
    for (const row of all.iterate()) return [rows, row]; // site
  });
  await step(`${name} duplicate`, ["insert users SQLITE_CONSTRAINT_UNIQUE"], () => void insert.run(SECRET)); // site
  await step(`${name} can't prepare`, ["select users SQLITE_ERROR"], () => {
    db.prepare(`select * from users where id = 1 '${SECRET}'`); // site
  });
  db.close();
}

await step(
  "libsql",
  ["create users 0", "insert users 1", "select users 1", "insert users SQLITE_CONSTRAINT_UNIQUE"],
  async () => {
    const client = createClient({ url: ":memory:" });
    await client.execute("create table users (email text unique)"); // site
    await client.execute({ sql: "insert into users values (?)", args: [SECRET] }); // site
    await client.execute("select * from users"); // site
    await client.execute({ sql: "insert into users values (?)", args: [SECRET] }); // site
  },
);
