import * as fc from "fast-check";
import assert from "node:assert/strict";
import { test } from "node:test";
import { describeSql } from "../../src/instrument/query/describe_sql.ts";

test("a statement is named by its verb and table", () => {
  const cases = {
    'select "id" from "users" where "id" = ?': "select users",
    "SELECT (SELECT 1 FROM inner) FROM `main`.`Orders` o": "select Orders",
    "-- from nowhere\n/* delete from x */ SELECT 'from hush' FROM [items]": "select items",
    'SELECT a IS DISTINCT FROM "hush" FROM t': "select t",
    "SELECT * FROM (SELECT 1) hush": "select",
    "SELECT * FROM 'hush'": "select",
    "SELECT 1; SELECT * FROM t": "select",
    "WITH old AS (SELECT id FROM a) DELETE FROM b WHERE id IN old": "delete b",
    "INSERT OR REPLACE INTO users(email) VALUES ('it''s')": "insert users",
    "UPDATE OR IGNORE users SET a = 1 FROM other": "update users",
    "CREATE TABLE IF NOT EXISTS users (a)": "create users",
    "CREATE INDEX by_email ON users (email)": "create",
    "PRAGMA key = hush": "pragma",
    "hush select": "query",
    "constructor": "query",
    "": "query",
  };
  for (const [sql, expected] of Object.entries(cases)) {
    const { operation, model = "" } = describeSql(sql, "sqlite");
    assert.equal(`${operation} ${model}`.trim(), expected);
  }
});

test("a statement keeps its names, and loses its literals and comments", () => {
  const cases = [
    [
      "postgres",
      "select * from t where a = $1 and b in ($2, $3) and c = -1.5e-3",
      "select * from t where a = ? and b in (?) and c = ?",
    ],
    [
      "postgres",
      "select E'a\\'b', $x$ $$ ' $x$, U&'d', B'01', 'c:\\' /* a /* b */ c */ from t",
      "select ?, ?, ?, ?, ? from t",
    ],
    [
      "postgres",
      `select "a b"."c", d #> '{e}', array[1, 2] from "T"`,
      `select "a b"."c", d #> ?, array[?] from "T"`,
    ],
    ["sqlite", "insert into t (a, b) values (?, ?), (?,?)", "insert into t (a, b) values (?, ?)"],
    [
      "postgres",
      "insert into t values (default, $1::int), (default, $2::int) returning id",
      "insert into t values (default, ?::int) returning id",
    ],
    [
      "postgres",
      "select a - 1 from t where b is not null and c = true",
      "select a - ? from t where b is not null and c = ?",
    ],
    [
      "postgres",
      "select 1 from t where name = 'O'Brien' and b = 'c'",
      "select ? from t where name = ?",
    ],
    [
      "postgres",
      `update "T" set "n" = "n" + 1, "a" = "hush" where "b" in ("hush", "hush") and "c" = "u"."c"`,
      `update "T" set "n" = "n" + ?, "a" = ? where "b" in (?) and "c" = "u"."c"`,
    ],
    [
      "postgres",
      `insert into "T" ("a", "b") values ("hush", $1::"Role") on conflict ("a") do update set "b" = "excluded"."b"`,
      `insert into "T" ("a", "b") values (?, ?::"Role") on conflict ("a") do update set "b" = "excluded"."b"`,
    ],
    ["postgres", "set app.tenant = acme", "set app.tenant = ?"],
    [
      "mysql",
      "select `a` from t where b = \"x\\\"y\" and c = 'it\\'s' # hush\n limit 5, 0xFF",
      "select `a` from t where b = ? and c = ? limit ?, ?",
    ],
    ["mysql", "select _utf8'a', x'ff', 1--2 from t", "select ?, ?, ?-? from t"],
    [
      "sqlite",
      `select "id", "name" from "t" where "t"."a" = "hush" and "b" = :b`,
      `select "id", "name" from "t" where "t"."a" = ? and "b" = ?`,
    ],
    [
      "sqlite",
      `insert into "t" ("a", "b") values ("hush", upper("hush"))`,
      `insert into "t" ("a", "b") values (?, upper(?))`,
    ],
    [
      "sqlite",
      `update "t" set "a" = "hush" where "hush" = b`,
      `update "t" set "a" = ? where ? = b`,
    ],
    [
      "unknown",
      "select a from t where b = 'x\\' and c = ' hush '",
      "select a from t where b = ?",
    ],
    [
      "unknown",
      "select a from t where b = 'cut hu",
      "select a from t where b = ?",
    ],
    ["unknown", "select $$hush$$ from `t` # hush", "select ? from `t`"],
  ];
  for (const [dialect, sql, statement] of cases) {
    assert.equal(describeSql(sql, dialect).statement, statement);
  }
});

test("a fingerprint tells shapes apart, and not values, case or spacing", () => {
  const fingerprint = (sql) => describeSql(sql).fingerprint;
  assert.equal(
    fingerprint("select * from t where a in (1, 2)"),
    fingerprint("SELECT *\nFROM t WHERE a IN ($1)"),
  );
  assert.notEqual(
    fingerprint("select * from t where a = 1"),
    fingerprint("select * from t where b = 1"),
  );
});

const sqlText = fc.array(
  fc.constantFrom(
    ..."' \" ` [ ] ( ) ; . -- /* */ \n \\ from into with select update or hush"
      .split(" "),
    " ",
  ),
  { maxLength: 30 },
).map((parts) => parts.join(""));

test("no text in a string changes the summary", () => {
  fc.assert(
    fc.property(sqlText, (text) => {
      const literal = `'${text.replaceAll("'", "''")}'`;
      const sql = (value) => `WITH c AS (SELECT ${value}) SELECT ${value} FROM users WHERE a = ${value}`;
      assert.deepEqual(
        describeSql(sql(literal), "sqlite"),
        describeSql(sql("?"), "sqlite"),
      );
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("any text, however long, gives a known verb", () => {
  fc.assert(
    fc.property(sqlText, fc.constantFrom(1, 10_000), (text, times) => {
      assert.match(
        describeSql(text.repeat(times)).operation,
        /^(query|select|update)$/,
      );
    }),
    { seed: 2, numRuns: 300 },
  );
});
