import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { CLI, cli, start } from "../support/processes.js";
import { startViewer } from "../viewer/viewer.js";
import { CLUSTER, createTables, READER, sql, startCluster } from "./cluster.js";
import { testLargeLogs } from "./large_logs.js";
import { insert, seededRecords, testSameAnswers, testTail, testWorkingDay, writeLog } from "./same_answers.js";

const records = seededRecords();
const file = writeLog(records);
const env = { AGENT_TELEMETRY_CLICKHOUSE_USER: READER.username, AGENT_TELEMETRY_CLICKHOUSE_PASSWORD: READER.password };
let cluster;

before(async () => {
  cluster = await startCluster();
  await createTables(cluster.urls, "--cluster", CLUSTER);
  await insert({ url: cluster.url }, records);
});
after(() => cluster?.stop());

testSameAnswers(() => ({ file: { from: file }, table: { from: cluster.urls[1] } }));
testWorkingDay(() => cluster.urls);
testTail(() => cluster.urls);
testLargeLogs(() => cluster.urls);

test("both shards have records, and no trace is on both", async () => {
  const idsOn = async (url) => (await sql(url, "SELECT DISTINCT trace_id FROM agent_telemetry_local")).split("\n");
  const [first, second] = await Promise.all(cluster.urls.map(idsOn));
  assert.ok(first.length > 500 && second.length > 500);
  assert.equal(new Set([...first, ...second]).size, first.length + second.length);
});

test("the commands print the same text, for a user who may only read", async () => {
  for (const args of [["summary"], ["trace", "last", "--kind", "job"]]) {
    const [expected, actual] = await Promise.all(
      [file, cluster.url].map((from) => cli([...args, "--from", from], { env })),
    );
    assert.equal(expected.code, 0);
    assert.deepEqual(actual, expected);
  }
});

test("the MCP server answers from the table", async (t) => {
  const server = start([...CLI, "mcp", "--from", cluster.url], { env });
  t.after(() => server.stop());
  const send = (message) => server.child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
  const clientInfo = { name: "test", version: "1" };
  send({ id: 1, method: "initialize", params: { protocolVersion: "2025-06-18", capabilities: {}, clientInfo } });
  await server.printed(/"id":1/);
  send({ method: "notifications/initialized" });
  send({ id: 2, method: "tools/call", params: { name: "list_errors", arguments: {} } });
  await server.printed(/"id":2.*\n/);
  const { result } = JSON.parse(server.stdout.trim().split("\n").at(-1));
  assert.equal(result.content[0].text.trim(), (await cli(["errors", "--from", file])).stdout.trim());
});

test("the viewer shows the same, names the server without its password, and notices a new record", async (t) => {
  const login = `//${READER.username}:${encodeURIComponent(READER.password)}@`;
  const places = [file, cluster.url.replace("//", login)];
  const [onFile, onTable] = await Promise.all(places.map((from) => startViewer(t, ["--from", from])));
  const get = async (viewer, path) => (await fetch(new URL(`/api/${path}`, viewer))).json();
  for (const path of ["overview?since=2026-01-01", "traces?errors=true", "trace?id=last"]) {
    const expected = await get(onFile, path);
    assert.equal(expected.code, undefined);
    assert.deepEqual(await get(onTable, path), expected);
  }
  const { source, revision } = await get(onTable, "status");
  assert.equal(source, new URL(cluster.url).host);
  await insert({ url: cluster.url }, records.slice(0, 1));
  assert.notEqual((await get(onTable, "status")).revision, revision);
});
