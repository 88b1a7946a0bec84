import { eq, sql } from "drizzle-orm";
import { drizzle as overLibsql } from "drizzle-orm/libsql";
import { int, mysqlTable, varchar } from "drizzle-orm/mysql-core";
import { drizzle as overMysql } from "drizzle-orm/mysql2";
import { drizzle as overPg } from "drizzle-orm/node-postgres";
import { integer, pgTable, text } from "drizzle-orm/pg-core";
import { drizzle as overPostgres } from "drizzle-orm/postgres-js";
import * as sqlite from "drizzle-orm/sqlite-core";
import { crowd, SECRET, SETTINGS, step } from "./harness.js";

const inPostgres = pgTable("people", { id: integer(), email: text() });
const inMysql = mysqlTable("people", { id: int(), email: varchar({ length: 50 }) });
const inSqlite = sqlite.sqliteTable("people", { id: sqlite.integer(), email: sqlite.text() });

for (
  const [name, drizzle, url, people, duplicate] of [
    ["pg", overPg, SETTINGS.postgres, inPostgres, "23505"],
    ["postgres", overPostgres, SETTINGS.postgres, inPostgres, "23505"],
    ["mysql2", overMysql, SETTINGS.mysql, inMysql, "ER_DUP_ENTRY"],
    ["libsql", overLibsql, ":memory:", inSqlite, "SQLITE_CONSTRAINT_UNIQUE"],
  ]
) {
  const db = drizzle(url, { schema: { people }, mode: "default" });
  const run = (text) => (db.execute ?? db.run).call(db, sql.raw(text));
  await run("drop table if exists people");
  await run("create table people (id int, email varchar(50) unique)");
  const everyone = () => db.select().from(people); // site

  await step(
    `drizzle ${name} builders`,
    ["insert people 1", "update people 1", "select people 1", "select people 1"],
    async () => {
      await db.insert(people).values({ id: 1, email: SECRET }); // site
      await db.update(people).set({ id: 2 }).where(eq(people.email, SECRET)); // site
      await db.query.people.findFirst(); // site
      return (await everyone()).length;
    },
  );
  await step(`drizzle ${name} duplicate`, [`insert people ${duplicate}`], async () => {
    await db.insert(people).values({ id: 3, email: SECRET }); // site
  });
  await crowd(`drizzle ${name} pool`, ["select people 1"], async () => (await everyone()).length);
  await (name === "libsql" ? db.$client.close() : name === "mysql2" ? db.$client.promise().end() : db.$client.end());
}
