// The sink and the reader against the ClickHouse that chdb embeds, behind a small HTTP server. chdb can't be reached
// by another node, so its cluster has the one shard.

import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { text } from "node:stream/consumers";
import { after, before, describe, test } from "node:test";
import { summarize } from "@x/agent-telemetry/query";
import { Session } from "chdb";
import { CLUSTER, createTables, sql } from "../clickhouse/cluster.js";
import { startProxy } from "../clickhouse/proxy.js";
import {
  insert,
  seededRecords,
  testSameAnswers,
  testTail,
  testWorkingDay,
  writeLog,
} from "../clickhouse/same_answers.js";
import { testLargeLogs } from "../clickhouse/large_logs.js";
import { testVersion1 } from "../clickhouse/version1.js";
import { freePort, listen } from "../support/servers.js";

const dir = process.env.TMPDIR = mkdtempSync(join(tmpdir(), "chdb-"));
const port = await freePort();
writeFileSync(
  join(dir, "config.xml"),
  `<clickhouse><tcp_port>${port}</tcp_port><remote_servers><${CLUSTER}><shard>
    <replica><host>127.0.0.1</host><port>${port}</port></replica>
  </shard></${CLUSTER}></remote_servers></clickhouse>`,
);
const session = new Session(join(dir, "data"), { connectionArgs: [`--config-file=${join(dir, "config.xml")}`] });

const server = await listen(async (req, res) => {
  const statement = await text(req);
  try {
    for (const [name, value] of new URL(req.url, server.url).searchParams) session.query(`SET ${name} = ${value}`);
    const [, query, format = "TabSeparated"] = /^(.*?)(?: FORMAT (\w+))?$/s.exec(statement);
    res.end(session.query(query, format));
  } catch (error) {
    res.writeHead(500).end(error.message);
  }
});
const { url } = server;
after(async () => {
  await server.close();
  session.close();
  rmSync(dir, { recursive: true, force: true });
});

test("the version is a current one", async (t) => {
  const version = await sql(url, "SELECT version()");
  t.diagnostic(`ClickHouse ${version}`);
  assert.ok(parseInt(version) >= 26);
});

const records = seededRecords();
const from = writeLog(records);

for (const [table, flags] of [["alone", []], ["spread", ["--cluster", CLUSTER]]]) {
  describe(`the table ${table}, with every batch sent twice and no merge`, () => {
    before(async () => {
      await createTables([url], "--table", table, ...flags);
      await sql(url, `SYSTEM STOP MERGES ${table}${flags.length > 0 ? "_local" : ""}`);
      const proxy = await startProxy(url, (_, index) => ({ losesAnswer: index % 2 === 0 }));
      await insert({ url: proxy.url, table }, records);
      await proxy.close();
      assert.equal(Number(await sql(url, `SELECT count() FROM ${table}`)), 2 * records.length);
    });
    testSameAnswers(() => ({ file: { from }, table: { from: url, table } }));
  });
}

testWorkingDay(() => [url]);
testTail(() => [url]);
testLargeLogs(() => [url]);
testVersion1(() => [url]);

test("the docs' retention and compression apply to the table", async () => {
  await createTables([url]);
  const ages = [0, 40].map((days) => new Date(Date.now() - days * 86_400_000).toISOString());
  await insert({ url }, ages.map((timestamp) => ({ kind: "log", traceId: "t", timestamp })));
  const docs = readFileSync(new URL("../../docs/clickhouse.md", import.meta.url), "utf8");
  const statements = docs.match(/^ALTER TABLE agent_telemetry MODIFY [^;]+/gm);
  assert.equal(statements.length, 3);
  await sql(url, "SET mutations_sync = 2");
  for (const statement of statements) await sql(url, statement);
  await sql(url, "OPTIMIZE TABLE agent_telemetry FINAL");
  assert.equal((await summarize({ from: url })).events, 1);
});
