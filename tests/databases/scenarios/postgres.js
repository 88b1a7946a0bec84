import postgres4 from "postgres";
import postgres3 from "postgres3";
import { crowd, SECRET, SETTINGS, step } from "./harness.js";

for (const [name, postgres] of Object.entries({ postgres3, postgres4 })) {
  const sql = postgres(SETTINGS.postgres, { max: 2, onnotice() {} });
  await step(`${name} first query`, ["drop notes", "create notes"], async () => {
    await sql`drop table if exists notes`; // site
    await sql.unsafe("create table notes (id int primary key, body text)"); // site
  });
  await step(`${name} helpers`, ["insert notes 2", "select notes 1"], async () => {
    await sql`insert into notes ${sql([{ id: 1, body: SECRET }, { id: 2, body: "b" }])}`; // site
    const filter = sql`body = ${SECRET}`;
    return [...await sql`select id from ${sql("notes")} where ${filter}`]; // site
  });
  await step(`${name} transaction`, ["begin", "update notes 2", "commit"], async () => {
    await sql.begin(async (tx) => void await tx`update notes set body = ${SECRET}`); // site
  });
  await step(`${name} cursor`, ["select notes"], async () => {
    const ids = [];
    for await (const [{ id }] of sql`select id from notes order by id`.cursor()) ids.push(id); // site
    return ids;
  });
  await step(`${name} wrong type`, ["select 22P02"], async () => void await sql`select ${SECRET}::text::uuid`); // site
  await crowd(`${name} pool`, ["select 1"], async () => (await sql`select pg_sleep(0.005)`).count); // site
  await sql.end();
}
