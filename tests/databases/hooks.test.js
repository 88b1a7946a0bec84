// Runs the scenarios against real servers: on each runtime with the hooks, and once without them.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { generateClient } from "../../examples/full-stack/local/prisma.js";
import { startMariadb, startMongodb, startPostgres, startRedis } from "../support/databases.js";
import { tempDir } from "../support/files.js";
import { run } from "../support/processes.js";
import { RUNTIMES } from "../support/runtimes.js";

const SECRET = "lovelace";
const SCENARIOS = "pg postgres mysql2 sqlite redis mongodb drizzle knex sequelize typeorm prisma mongoose".split(" ");

const folder = tempDir();
const [postgres, mysql, redis, mongodb] = await Promise.all([
  startPostgres(),
  startMariadb(),
  startRedis(),
  startMongodb(),
  generateClient(folder, "postgresql"),
]);
after(() => Promise.all([postgres, mysql, redis, mongodb].map((server) => server.stop())));

async function play(runtime, isTraced) {
  const settings = {
    postgres: postgres.url,
    mysql: mysql.url,
    redis: redis.url,
    mongodb: mongodb.url,
    prismaClient: join(folder, "generated/client.ts"),
    report: join(folder, "report.json"),
    scenarios: SCENARIOS,
    isTraced,
  };
  const { code, stderr } = await run([...RUNTIMES[runtime], "scenarios/main.js"], {
    cwd: import.meta.dirname,
    env: { SCENARIO_SETTINGS: JSON.stringify(settings) },
    timeout: 120_000,
  });
  assert.equal(code, 0, stderr);
  return JSON.parse(readFileSync(settings.report, "utf8"));
}

/** Whether a wait is long enough to be recorded depends on the machine. */
const isSuccessfulWait = ({ operation, status }) => operation === "connect" && status === "success";

/** Bun's stacks do not show who awaits a lazy query. A transaction of Postgres.js 4 begins from such a wait. */
const showsLine = (runtime, step) => runtime !== "bun" || !/^prisma|^postgres4 transaction/.test(step);

function summaryOf({ operation, model, errorCode, rows }) {
  return [operation, model, errorCode ?? rows].filter((part) => part !== undefined).join(" ");
}

function leaksIn(records) {
  return records.map((record) => JSON.stringify(record)).filter((line) => line.includes(SECRET));
}

const plain = await play("node24", false);

test("without hooks, no error of a driver or an ORM is recorded with a value", () => {
  // Only a hook knows the query, and so which words of a procedure's own message are values.
  assert.deepEqual(leaksIn(plain.records.filter(({ name }) => name !== "pg raise")), []);
});

for (const runtime of Object.keys(RUNTIMES)) {
  test(`on ${runtime}`, async (t) => {
    const { steps, records } = await play(runtime, true);
    const entries = Object.entries(steps);

    await t.test("each request has its own queries, once each", () => {
      const wrong = entries.flatMap(([name, { expected, queries, error }]) => {
        const found = queries.filter((query) => !isSuccessfulWait(query)).map(summaryOf);
        return found.join() === expected.join() ? [] : `${name}: ${found} ${error ?? ""}`;
      });
      assert.deepEqual(wrong, []);
    });
    await t.test("each query has the app's own line", () => {
      const wrong = entries.filter(([name]) => showsLine(runtime, name)).flatMap(([name, { queries }]) =>
        queries.filter(({ code }) => !code?.endsWith("// site")).map((query) =>
          `${name}: ${query.operation} ${query.site}`
        )
      );
      assert.deepEqual(wrong, []);
    });
    await t.test("no value is recorded", () => assert.deepEqual(leaksIn(records), []));
    await t.test("nor where the app answers with an error as JSON, or logs its fields", () => {
      assert.deepEqual(leaksIn(entries.map(([name, { copies }]) => ({ name, copies }))), []);
    });
    await t.test("the app gets what it gets without hooks", () => {
      for (const [name, { value, error }] of entries.filter(([name]) => plain.steps[name])) {
        const expected = plain.steps[name];
        assert.deepEqual([name, value, !!error], [name, expected.value, !!expected.error]);
        if (runtime === "node24") assert.equal(error, expected.error);
      }
    });
  });
}
