import knex from "knex";
import { crowd, SECRET, SETTINGS, step } from "./harness.js";

for (
  const [client, connection, duplicate] of [["pg", SETTINGS.postgres, "23505"], [
    "mysql2",
    SETTINGS.mysql,
    "ER_DUP_ENTRY",
  ]]
) {
  const db = knex({ client, connection, pool: { min: 0, max: 2 } });
  await step(`knex ${client} first query`, ["select 1"], async () => void await db.raw("select ?", [SECRET])); // site
  await db.raw("drop table if exists people");
  await db.raw("create table people (id int, email varchar(50) unique)");
  const everyone = () => db("people").select(); // site

  await step(`knex ${client} builders`, ["insert people 1", "select people 1"], async () => {
    await db("people").insert({ id: 1, email: SECRET }); // site
    return (await everyone()).length;
  });
  await step(`knex ${client} duplicate`, [`insert people ${duplicate}`], async () => {
    await db("people").insert({ id: 3, email: SECRET }); // site
  });
  await crowd(`knex ${client} pool`, ["select people 1"], async () => (await everyone()).length);
  await db.destroy();
}
