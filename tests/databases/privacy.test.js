// Seeded properties: whatever a value holds and however it is quoted, nothing of it is recorded.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { inspect } from "node:util";
import { instrument } from "@x/agent-telemetry/instrument";
import { describeError } from "../../src/core/records/exception.ts";
import { describeSql } from "../../src/instrument/query/describe_sql.ts";
import { withoutQueryData } from "../../src/instrument/query/query_data.ts";
import { startMariadb, startPostgres, startRedis } from "../support/databases.js";
import { recording } from "../support/telemetry.js";

const MARK = "hush";
const TRICKS = [..."' '' \" ` \\ \\' $ $$ $a$ -- # /* */ ; ( ) [ ] { } ? :a $1 , é".split(" "), " ", "\n", " - "];
const PHRASES = [
  " for key 'a'",
  " at line 1",
  "\nparams: ",
  " column ",
  "select a from b where c = ",
  "\n    at f (a.js:1:1)",
];

/** A value with the mark between all of its awkward parts. */
const value = fc.array(fc.constantFrom(...TRICKS, ...TRICKS, ...PHRASES, MARK, ` ${MARK} `), { maxLength: 8 })
  .map((parts) => `${MARK}${parts.join("")}${MARK}`);

const doubled = (quote) => (text) => quote + text.replaceAll(quote, quote + quote) + quote;
const escaped = (quote) => (text) => quote + text.replace(new RegExp(`[\\\\${quote}]`, "g"), "\\$&") + quote;
const lineComment = (opener) => (text) => `1 ${opener} ${text.replaceAll("\n", " ")}\n`;
const blockComment = (text) => `1 /* ${text.replaceAll("*", "")} */`;

/** For each dialect, the ways to write a value into a statement. */
const QUOTINGS = {
  postgres: [
    doubled("'"),
    (text) => `E${escaped("'")(text)}`,
    (text) => `$tag$${text}$tag$`,
    (text) => `1 /* /* a */ ${text.replaceAll("*", "")} */`,
    lineComment("--"),
  ],
  mysql: [
    escaped("'"),
    escaped('"'),
    (text) => `N${escaped("'")(text)}`,
    lineComment("#"),
    lineComment("--"),
    blockComment,
  ],
  sqlite: [doubled("'"), doubled('"'), lineComment("--"), blockComment],
};

const STATEMENTS = [
  (a, b) => `SELECT * FROM vault WHERE id = ${a} AND body LIKE ${b}`,
  (a, b) => `insert into vault (id, body) values (${a}, ${b})`,
  (a, b) => `UPDATE vault SET body = lower(${a}) WHERE id IN (${b}, ${a})`,
  (a, b) => `delete from vault where body = ${a} ${b} oops`,
];

function statementIn(dialect) {
  const literal = fc.tuple(fc.constantFrom(...QUOTINGS[dialect]), value).map(([quote, text]) => quote(text));
  return fc.tuple(fc.constantFrom(...STATEMENTS), literal, literal).map(([write, a, b]) => write(a, b));
}

function assertNoMark(text) {
  assert.ok(!text.includes(MARK), text);
}

for (const dialect of Object.keys(QUOTINGS)) {
  test(`${dialect}: no literal is in a statement's shape, with the dialect known or not, whole or cut`, () => {
    fc.assert(
      fc.property(statementIn(dialect), fc.nat(200), (sql, length) => {
        assert.equal(describeSql(sql, dialect).model, "vault");
        for (const text of [sql, sql.slice(0, length)]) {
          assertNoMark(JSON.stringify([describeSql(text, dialect), describeSql(text)]));
        }
      }),
      { seed: 1, numRuns: 1500 },
    );
  });
}

/** How each ORM prints a query, in its log or in an error. */
const LOG_LINES = [
  (sql) => `Executing (default): ${sql};`,
  (sql, bound) => `Executed (4f2a-9c): ${sql}; ${JSON.stringify(bound)}, 7 Elapsed time: 3ms`,
  (sql, bound) => `\x1b[90mquery:\x1b[39m ${sql} -- PARAMETERS: ${JSON.stringify([bound])}`,
  (sql, bound) => `Query: ${sql} -- params: [${JSON.stringify(bound)}]`,
  (sql, bound) => `Error: Failed query: ${sql}\nparams: ${bound},2\n    at run (/app/db.js:1:2)`,
  (sql, bound) => inspect({ method: "select", bindings: [bound, [bound]], sql, after: { values: [bound] } }),
  (sql, bound) => JSON.stringify({ query: sql, params: JSON.stringify([bound]), duration: 2 }),
  (sql) => `prisma:query ${sql}`,
  (_sql, bound) => `Params: ${JSON.stringify([bound])}`,
  (sql, bound) => `Running ${sql} ${inspect([bound])}`,
];

test("no literal or parameter is left in a line that an ORM logs", () => {
  const statement = fc.oneof(...Object.keys(QUOTINGS).map(statementIn));
  fc.assert(
    fc.property(fc.constantFrom(...LOG_LINES), statement, value, (print, sql, bound) => {
      assertNoMark(withoutQueryData(print(sql, bound)));
    }),
    { seed: 2, numRuns: 4000 },
  );
});

test("a logged statement keeps its shape, and what is no SQL is left alone", () => {
  const cleaned = {
    "Executed (default): SELECT a FROM b WHERE c = 'x'; Elapsed time: 3ms":
      "Executed (default): SELECT a FROM b WHERE c = ?; Elapsed time: 3ms",
    'Query: select "a" from "b" where "b"."c" = $1 -- params: ["x"]': 'Query: select "a" from "b" where "b"."c" = ?',
    "{ bindings: [ 'x' ], sql: 'select * from b limit 5', n: 1 }":
      "{ bindings: ?, sql: 'select * from b limit ?', n: 1 }",
    "Key (email)=(ada@x.test) already exists.": "Key (email)=? already exists.",
  };
  for (const [line, expected] of Object.entries(cleaned)) assert.equal(withoutQueryData(line), expected);

  for (
    const text of [
      "Please select 3 items from the list where it's marked",
      "Failed to update user 42: set a name first",
      "Can't delete from 'Drafts', it isn't empty",
      "GET /search 200 in 12ms params: { page: 2 }",
      "query: set of 3 filters for 'shoes'",
      "query: delete my account #42",
      "Insert into slot 4 (left side)",
      "Unexpected value \"blue\" near '3'",
    ]
  ) {
    assert.equal(withoutQueryData(text), text);
    assert.equal(describeError(new Error(text)).message, text);
  }
});

test("Mongoose's own logging loses its documents", () => {
  const logged = "\x1b[0;36mMongoose:\x1b[0m users.findOne({ email: \x1b[32m'hush'\x1b[39m }, {})";
  assert.equal(withoutQueryData(logged), "Mongoose: users.findOne(?");
});

test("Mongoose's validators lose the value and keep the path, with hooks and without", () => {
  const cleaned = {
    "Path `password` (`hush`, length 4) is shorter than the minimum allowed length (8).":
      "Path `password` ? is shorter than the minimum allowed length ?.",
    "kind: `hush` is not a valid enum value for path `kind`.": "kind: ? is not a valid enum value for path `kind`.",
    "Validator failed for path `email` with value `hush`": "Validator failed for path `email` with value ?",
    "Path `phone` is invalid (hush).": "Path `phone` is invalid ?.",
  };
  for (const [message, expected] of Object.entries(cleaned)) {
    assert.deepEqual([withoutQueryData(message), describeError(new Error(message)).message], [expected, expected]);
  }
});

test("on real servers, no failure is recorded with a value, wherever its error turns up", async () => {
  const servers = await Promise.all([startPostgres(), startMariadb(), startRedis()]);
  after(() => Promise.all(servers.map((server) => server.stop())));
  const { telemetry, events } = recording();
  const printed = console.error;
  console.error = () => {};
  const tracing = await instrument({ telemetry });
  const [{ Pool }, { createPool }, { Redis }, { DatabaseSync }, { default: knex }, { Sequelize }] = await Promise.all(
    ["pg", "mysql2/promise", "ioredis", "node:sqlite", "knex", "sequelize"].map((name) => import(name)),
  );
  const [postgresUrl, mysqlUrl, redisUrl] = servers.map(({ url }) => url);
  const pg = await new Pool({ connectionString: postgresUrl }).connect();
  const mysql = createPool(mysqlUrl);
  const redis = new Redis(redisUrl);
  const sqlite = new DatabaseSync(":memory:");
  const builder = knex({
    client: "mysql2",
    connection: mysqlUrl,
    debug: true,
    log: { debug: (it) => console.error(it) },
  });
  const sequelize = new Sequelize(postgresUrl, { logging: (line) => console.error(line), logQueryParameters: true });
  const table = "create table vault (id int, body varchar(200) unique)";
  await Promise.all([pg.query(table), mysql.query(table), sqlite.exec(table)]);

  const twice = async (run) => [await run(), await run()];
  const runs = [
    ...[["postgres", (sql) => pg.query(sql)], ["mysql", (sql) => mysql.query(sql)], [
      "sqlite",
      (sql) => sqlite.exec(sql),
    ]]
      .map(([dialect, run]) => statementIn(dialect).map((sql) => [sql, run])),
    ...[
      (text) => pg.query("select $1::int", [text]),
      (text) => pg.query("select $1::jsonb", [text]),
      (text) => pg.query("select $1::int[]", [text]),
      (text) => pg.query("select $1::regclass", [text]),
      (text) => pg.query("select to_tsquery($1), to_date($1, 'YYYY')", [text]),
      (text) => twice(() => mysql.execute("insert into vault (body) values (?)", [text])),
      (text) => mysql.query("insert into vault (id) values (?)", [text]),
      (text) => sqlite.prepare("select json_extract('{}', ?)").get(text),
      (text) => redis.call("nope", text, text),
      (text) => redis.call("config", text),
      (text) => redis.eval("return redis.error_reply('ERR No credit for ' .. ARGV[1])", 0, text),
      (text) => twice(() => builder("vault").insert({ body: text })),
      (text) => sequelize.query("select $1::int", { bind: [text] }),
    ].map((run) => value.map((text) => [text, run])),
  ];

  let failures = 0;
  try {
    await fc.assert(
      fc.asyncProperty(fc.oneof(...runs), async ([input, run]) => {
        events.length = 0;
        await telemetry.withSpan("request", async () => {
          try {
            await run(input);
          } catch (error) {
            failures++;
            console.error("Could not save", error);
            console.error(error.stack);
            // An ORM keeps a bound value in fields of its own, and an app may answer with those.
            if (input.startsWith(MARK)) console.error("Answered", JSON.stringify({ fields: { body: input } }));
            throw new Error(`Could not save: ${error.message}`, { cause: error });
          }
        }).catch(() => {});
        assert.ok(events.some(({ kind }) => kind === "db.query"));
        assertNoMark(JSON.stringify(events));
      }),
      { seed: 3, numRuns: 800 },
    );
    assert.ok(failures > 400, `Only ${failures} queries failed`);
  } finally {
    tracing.stop();
    console.error = printed;
    redis.disconnect();
    await Promise.all([pg.end(), mysql.end(), builder.destroy(), sequelize.close()]);
  }
});
