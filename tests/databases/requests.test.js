// What a request's records say of its queries, and what the hooks must leave as it is.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { after, test } from "node:test";
import { instrument } from "@x/agent-telemetry/instrument";
import pg from "pg";
import { startPostgres } from "../support/databases.js";
import { run } from "../support/processes.js";
import { ROOT, RUNTIMES } from "../support/runtimes.js";
import { listen } from "../support/servers.js";
import { tempDir } from "../support/files.js";
import { recording } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";

const postgres = await startPostgres();
after(postgres.stop);

function codeAt(site) {
  const [file, line] = site.split(":");
  return readFileSync(resolve(file), "utf8").split("\n")[line - 1].trim();
}

async function traced(t, options) {
  const recorded = recording();
  const tracing = await instrument({ telemetry: recorded.telemetry, skip: ["console", "fetch"], ...options });
  t.after(tracing.stop);
  return { ...recorded, tracing };
}

/** Serves one request with `work`, and resolves to its records. Once it is pending, `release` lets it end. */
async function pendingOf(t, work, release) {
  const { ofKind } = await traced(t, { pendingAfterMs: 50 });
  const server = await listen(async (_request, response) => response.end(void await work()));
  t.after(server.close);
  const answer = fetch(server.url);
  const pending = await waitFor(() => ofKind("http.pending")[0]);
  await release();
  await answer;
  return { pending, queries: ofKind("db.query").filter(({ traceId }) => traceId === pending.traceId) };
}

test("a request that waits for a lock names its query and the line", async (t) => {
  const [holder, waiter] = [new pg.Client(postgres.url), new pg.Client(postgres.url)];
  await Promise.all([holder.connect(), waiter.connect()]);
  t.after(() => Promise.all([holder.end(), waiter.end()]));
  await holder.query("create table accounts as select 1 as balance");
  await holder.query("begin; update accounts set balance = 2");

  const spend = () => waiter.query("update accounts set balance = 0");
  const { pending, queries } = await pendingOf(t, spend, () => holder.query("commit"));
  assert.equal(pending.waitingFor, "db postgres accounts.update");
  assert.equal(pending.statement, "update accounts set balance = ?");
  assert.match(codeAt(pending.site), /^const spend/);
  assert.deepEqual(queries.map(({ statement, rows }) => [statement, rows]), [["update accounts set balance = ?", 1]]);
});

test("a request that waits for an emptied pool names the line that took the connections", async (t) => {
  const pool = new pg.Pool({ connectionString: postgres.url, max: 2 });
  await Promise.all([pool.query("select 1"), pool.query("select 1")]);
  const leaked = [];
  const leak = async () => leaked.push(await pool.connect());
  const count = () => pool.query("select 1");

  const work = () => leak().then(leak).then(count);
  const { pending, queries } = await pendingOf(t, work, () => leaked.forEach((client) => client.release()));
  await pool.end();
  assert.equal(pending.waitingFor, "db postgres connect");
  assert.match(codeAt(pending.site), /^const count/);
  assert.match(codeAt(pending.attrs.heldBy), /^const leak /);
  const [wait, query] = queries.slice(-2);
  assert.deepEqual([wait.operation, query.operation], ["connect", "select"]);
  assert.ok(wait.duration_ms > 10);
});

test("after stop(), the driver is as it was", async (t) => {
  const before = [pg.Client.prototype.query, DatabaseSync.prototype.prepare];
  const { ofKind, tracing } = await traced(t);
  const statement = new DatabaseSync(":memory:").prepare("select 1");
  statement.get();
  tracing.stop();
  statement.get();
  assert.equal(ofKind("db.query").length, 1);
  assert.deepEqual([pg.Client.prototype.query, DatabaseSync.prototype.prepare], before);
});

test("a telemetry that throws costs the record, and never the query", async (t) => {
  const { telemetry } = await traced(t);
  const emit = t.mock.method(telemetry, "emit", () => assert.fail("The sink is broken"));
  const pool = new pg.Pool({ connectionString: postgres.url });
  assert.deepEqual((await pool.query("select 1 as one")).rows, [{ one: 1 }]);
  await assert.rejects(pool.query("select nothing"), { code: "42703" });
  await pool.end();
  assert.ok(emit.mock.callCount() >= 2);
});

test("a flood of queries outside any trace is thinned, but for its failures", async (t) => {
  const { ofKind } = await traced(t);
  t.mock.method(performance, "now", () => 1e9);
  const database = new DatabaseSync(":memory:");
  const statement = database.prepare("select 1");
  for (let count = 0; count < 1500; count++) statement.get();
  assert.throws(() => database.exec("select nothing"));
  assert.equal(ofKind("db.query").length, 1001);
  assert.equal(ofKind("db.query").at(-1).errorCode, "SQLITE_ERROR");
});

test("a failed query that nobody awaits still ends the process", async () => {
  const app = `import pg from "pg"; new pg.Pool({ connectionString: "${postgres.url}" }).query("select nothing");`;
  const { code, stderr } = await run([
    ...RUNTIMES.node24,
    "--import",
    `${ROOT}auto.ts`,
    "--input-type=module",
    "-e",
    app,
  ], {
    cwd: import.meta.dirname,
    env: { AGENT_TELEMETRY_DIR: tempDir() },
  });
  assert.equal(code, 1);
  assert.match(stderr, /column "nothing" does not exist/);
});
