import current from "mysql2";
import old from "mysql2-old";
import { called, crowd, SECRET, SETTINGS, step } from "./harness.js";

for (const [name, mysql] of Object.entries({ mysql2: current, "old mysql2": old })) {
  const connection = mysql.createConnection(SETTINGS.mysql);
  const db = connection.promise();
  await db.query("drop table if exists users");
  await db.query("create table users (id int primary key, email varchar(50) unique)");

  await step(`${name} promise`, ["insert users 2", "select users 1"], async () => {
    await db.query("insert into ?? values ?", ["users", [[1, SECRET], [2, `it's "${SECRET}" \\`]]]); // site
    return (await db.execute("select id from users where email = ?", [SECRET]))[0]; // site
  });
  await step(`${name} prepared`, ["select users 1"], async () => {
    const statement = await db.prepare("select id from users where id = ?");
    return (await statement.execute([1]))[0]; // site
  });
  await step(`${name} stream`, ["select users 2"], async () => {
    const query = connection.query("select id from users order by id"); // site
    const ids = [];
    await called((done) => query.on("result", ({ id }) => ids.push(id)).on("end", done));
    return ids;
  });
  await step(`${name} duplicate`, ["insert users ER_DUP_ENTRY"], async () => {
    await db.execute("insert into users values (3, ?)", [SECRET]); // site
  });
  await step(`${name} syntax`, ["select ER_PARSE_ERROR"], async () => {
    await called((done) => void connection.query("select * form users where email = ?", [SECRET], done)); // site
  });
  await step(`${name} can't prepare`, ["select nowhere ER_NO_SUCH_TABLE"], async () => {
    await db.execute("select * from nowhere where email = ?", [SECRET]); // site
  });
  await step(`${name} undefined`, ["select users"], async () => {
    await db.execute("select * from users where id = ?", [undefined]); // site
  });
  await db.end();

  const pool = mysql.createPool({ uri: SETTINGS.mysql, connectionLimit: 2 }).promise();
  await crowd(`${name} pool`, ["select 1"], async () => void await pool.query("select sleep(0.005)")); // site
  await crowd(`${name} pool execute`, ["select 1"], async () => void await pool.execute("select ?", [1])); // site
  await pool.end();
}
