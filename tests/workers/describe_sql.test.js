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
    assert.equal(Object.values(describeSql(sql)).join(" "), expected);
  }
});

const sqlText = fc.array(
  fc.constantFrom(..."' \" ` [ ] ( ) ; . -- /* */ \n \\ from into with select update or hush".split(" "), " "),
  { maxLength: 30 },
).map((parts) => parts.join(""));

test("no text in a string changes the summary", () => {
  fc.assert(
    fc.property(sqlText, (text) => {
      const literal = `'${text.replaceAll("'", "''")}'`;
      const summary = describeSql(`WITH c AS (SELECT ${literal}) SELECT ${literal} FROM users WHERE a = ${literal}`);
      assert.deepEqual(summary, { operation: "select", model: "users" });
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("any text, however long, gives a known verb", () => {
  fc.assert(
    fc.property(sqlText, fc.constantFrom(1, 10_000), (text, times) => {
      assert.match(describeSql(text.repeat(times)).operation, /^(query|select|update)$/);
    }),
    { seed: 2, numRuns: 300 },
  );
});
