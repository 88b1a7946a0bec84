import pg from "pg";
import Cursor from "pg-cursor";
import { called, crowd, SECRET, SETTINGS, step } from "./harness.js";

const client = new pg.Client(SETTINGS.postgres);
await client.connect();
await client.query(`drop table if exists users; create table users (id int primary key, email text unique)`);

await step("pg promise", ["insert users 2", "select users 1"], async () => {
  await client.query("insert into users values (1, $1), (2, 'b')", [SECRET]); // site
  return (await client.query({ text: `select id from users where email = '${SECRET}'` })).rows; // site
});
await step("pg callbacks", ["select users 2", "select users 2"], async () => {
  const second = (done) => void client.query("select 1 from users", done); // site
  await called((done) => void client.query("select id from users", () => second(done))); // site
});
await step("pg callback in the config", ["select users 2"], async () => {
  return (await called((callback) => void client.query({ text: "select id from users", callback }))).rows; // site
});
await step("pg named statement", ["select users 1", "select users 0"], async () => {
  await client.query({ name: "one", text: "select id from users where id = $1", values: [1] }); // site
  return (await client.query({ name: "one", values: [3] })).rows; // site
});
await step("pg cursor", ["select users"], async () => {
  const cursor = client.query(new Cursor("select id from users order by id")); // site
  const rows = await cursor.read(1);
  await cursor.close();
  return rows;
});
await step("pg events", ["select nowhere 42P01"], async () => {
  await called((done) => void client.query(new pg.Query("select * from nowhere")).on("error", done)); // site
});
await step("pg duplicate", ["insert users 23505"], async () => {
  await client.query("insert into users values (3, $1)", [SECRET]); // site
});
await step("pg wrong type, rethrown", ["select users 22P02"], async () => {
  try {
    await client.query("select * from users where id = $1", [SECRET]); // site
  } catch (error) {
    throw new Error(`Could not load: ${error.message}`);
  }
});
await step("pg raise", ["do P0001"], async () => {
  await client.query(`do $$ begin raise exception 'No credit for %', '${SECRET}'; end $$`); // site
});
await client.end();

const pool = new pg.Pool({ connectionString: SETTINGS.postgres, max: 2 });
await crowd("pg pool", ["select 1"], async () => (await pool.query("select pg_sleep(0.005)")).rowCount); // site
await crowd("pg checkout", ["select 1"], async () => {
  const connection = await called((done) => void pool.connect(done)); // site
  await connection.query("select 1"); // site
  connection.release();
});
await pool.end();

const small = new pg.Pool({ connectionString: SETTINGS.postgres, max: 1 });
const leaked = await small.connect();
small.options.connectionTimeoutMillis = 30;
await step("pg emptied pool", ["connect"], async () => void await small.query("select 1")); // site
leaked.release();
await small.end();
