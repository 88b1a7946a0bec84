// The boundary, the states of findings, `diff` and `check`.

import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { compare, summarize } from "@x/agent-telemetry/query";
import fc from "fast-check";
import { ask } from "../../src/cli/questions.ts";
import { endOf } from "../../src/query/record_fields.ts";
import { readLog } from "../support/files.js";
import { amidTraffic, folderOf, logOf, recordsOf, shuffled } from "../support/logs.js";
import { cli } from "../support/processes.js";
import { exception, log, request, span, START, traffic } from "../support/traffic.js";
import { bug, crashed, failing, loop, mark, ok, started, times, workingDay } from "./working_day.js";

const statesOf = async (...plans) =>
  (await summarize({ from: logOf(recordsOf(...plans)) })).findings.map(({ state }) => state).join();
const broken = (line = 10, route = "/a") => failing(route, bug(`src/a.ts:${line}:5`));

test("a finding is open since the boundary, gone once its route has run, and otherwise untried", async () => {
  assert.equal(await statesOf(broken(), ok("/a")), "open");
  for (const boundary of [mark(), started()]) {
    assert.equal(await statesOf(broken(), ok("/a"), boundary, ok("/b")), "untried");
    assert.equal(await statesOf(broken(), boundary, ok("/a")), "gone");
    assert.equal(await statesOf(broken(), boundary, ok("/a", { aborted: true })), "untried");
    assert.equal(await statesOf(broken(), boundary, ok("/a"), broken()), "open");
  }
  assert.equal(await statesOf(broken(), started(), ok("/a"), mark()), "untried");
});

test("another app's start and routes say nothing about a finding", async () => {
  assert.equal(await statesOf(started(), broken(), started("other"), ok("/a")), "open");
  assert.equal(await statesOf(broken(), mark(), ok("/a", { app: "other" })), "untried");
});

test("a boundary is found however far into a log it lies, and a filter hides no evidence", async () => {
  const records = [...amidTraffic(broken()), ...[...traffic({ seed: 4, events: 3000 })].flat()];
  const late = recordsOf(started(), ok("/a")).map((record, at) => ({
    ...record,
    traceId: `late${at}`,
    timestamp: new Date(START + 864e5 + at).toISOString(),
  }));
  for (const options of [{}, { errors: true }]) {
    assert.equal(
      (await summarize({ from: logOf([...records, ...late]), ...options }))
        .findings[0].state,
      "gone",
    );
  }
});

test("a fault is the same after its line has moved, but two lines stay two", async () => {
  const sitesOf = async (...plans) =>
    (await summarize({ from: logOf(recordsOf(...plans)) })).findings
      .map(({ site, state, count }) => `${site.split(":")[1]} ${state} ${count}`).sort();
  assert.deepEqual(await sitesOf(broken(10), started(), broken(14), started(), broken(3)), ["3 open 3"]);
  assert.deepEqual(await sitesOf(broken(10), started(), broken(14), started(), broken(10)), ["10 open 3"]);
  const both = [broken(10, "/a"), broken(20, "/b")];
  assert.deepEqual(await sitesOf(...both, started(), ok("/a"), broken(12, "/b")), ["10 gone 1", "12 open 2"]);
  const moved = [loop("/a", 12, "src/a.ts:5:1"), started(), loop("/a", 12, "src/a.ts:8:1")];
  assert.deepEqual(await sitesOf(...moved), ["8 open 2"]);
});

test("a restart alone mends no crash, and a failed start is gone after a good one", async () => {
  const inRequest = crashed(bug("src/a.ts:1:1"), { method: "GET", path: "/a", route: "/a" });
  assert.equal(await statesOf(started(), inRequest, started(), ok("/b")), "untried");
  assert.equal(await statesOf(started(), inRequest, started(), ok("/a", { status: 500 })), "open,untried");
  assert.equal(await statesOf(started(), inRequest, started(), ok("/a")), "gone");
  assert.equal(
    await statesOf(started(), ok("/a"), ok("/a"), crashed(bug("timer.ts:1:1")), started(), ok("/a")),
    "untried",
  );

  const noStart = (message) => crashed(exception("Error", message, "src/main.ts:1:1"), { attrs: { phase: "start" } });
  assert.equal(await statesOf(started(), noStart("no config"), mark()), "untried");
  assert.equal(await statesOf(started(), noStart("no config"), started()), "gone");
  assert.equal(await statesOf(started(), noStart("no config"), started(), noStart("no port")), "open,untried");
  assert.equal(await statesOf(crashed({ name: "Error", code: "EADDRINUSE" }), started()), "gone");
});

test("a compile failure is gone once it compiles, and a page's error once the page has done the same again", async () => {
  const failure = log("error", "bad", { site: "src/App.tsx:3:1", attrs: { phase: "compile" } });
  assert.equal(await statesOf(failure, started(), failure), "open");
  assert.equal(await statesOf(failure, started()), "gone");

  const load = (...children) => ok("/", {}, span("load /", { source: "browser" }, ...children));
  const error = log("error", "boom", { source: "browser", exception: bug("src/App.tsx:8:1") });
  assert.equal(await statesOf(load(error), started(), ok("/")), "untried");
  assert.equal(await statesOf(load(error), started(), load()), "gone");
});

test("slow and rejected routes are judged on each side of the boundary", async () => {
  const pause = times(2, () => ok("/other"));
  const [slow, fast] = [2000, 5].map((duration_ms) => ok("/a", { duration_ms }));
  assert.equal(await statesOf(slow, slow, ...pause, mark(), fast), "gone");
  assert.equal(await statesOf(slow, ...pause, mark(), slow, ...times(40, () => fast)), "gone");
  assert.equal(await statesOf(...times(99, () => fast), mark(), slow), "open");
  const [refused, taken] = [400, 201].map((status) => request("POST", "/a", { status }));
  assert.equal(await statesOf(refused, refused, mark(), refused), "open");
  assert.equal(await statesOf(refused, refused, mark(), refused, taken), "gone");
  assert.equal(await statesOf(taken, mark(), refused, refused), "open");
  assert.equal(await statesOf(taken, mark(), refused), "");
});

test("diff sorts a working day's findings, and names the routes that changed, in any order of the lines", async () => {
  const changes = await compare({ from: logOf(workingDay()) });
  const types = (list) => changes[list].map(({ type }) => type).join();
  assert.deepEqual(Object.keys(changes), ["boundary", "new", "gone", "untried", "still", "routes"]);
  assert.equal(changes.boundary.kind, "process.start");
  assert.deepEqual([types("new"), types("still"), types("untried")], ["failure", "failure", "failure,hung,not_found"]);
  assert.equal(types("gone"), "crash,job_failed,browser_error,rejected,not_found,blocked,slow,n+1,web_vital");
  assert.deepEqual(changes.routes.map(({ name }) => name), ["GET /orders", "GET /report", "GET /hash"]);
  const { before, after } = changes.routes.find(({ name }) => name === "GET /orders");
  assert.deepEqual([before.queries, after.queries], [123, 2]);
  assert.deepEqual(await compare({ from: logOf(shuffled(workingDay())) }), changes);
});

test("a log with no boundary says so, and the answers fit any budget", async () => {
  const plain = await ask("diff", { from: logOf(recordsOf(broken())) });
  assert.deepEqual([plain.json.boundary, plain.json.new.length], [null, 1]);
  assert.match(plain.text(), /no mark and no start/);
  const from = logOf(workingDay());
  for (const question of ["summary", "diff", "check"]) {
    for (const maxTokens of [20, 150, 400, 2000]) {
      const text = (await ask(question, { from, maxTokens })).text();
      assert.ok(Buffer.byteLength(text) < 4 * maxTokens);
      assert.ok(maxTokens < 150 || !text.includes("Cut:"), text);
    }
  }
});

test("mark writes one record after a torn line, and check exits 3 only for what came since", async () => {
  const cwd = folderOf({ "logs/telemetry.jsonl": recordsOf(broken()) });
  assert.equal((await cli(["check"], { cwd })).code, 3);
  const { stdout } = await cli(["mark", "--json", "token=abc123def"], { cwd });
  assert.deepEqual(readLog(join(cwd, "logs")).at(-1), JSON.parse(stdout));
  assert.equal(JSON.parse(stdout).label, "token=[redacted]");
  appendFileSync(join(cwd, "logs/telemetry.jsonl"), '{"kind":"log","traceId":"torn');
  await cli(["mark", "again"], { cwd });
  const { code, stdout: text } = await cli(["check"], { cwd });
  assert.equal(code, 0);
  assert.match(text, /since the mark "again".*proves nothing/);
});

test("the quick reading of times agrees with the language's own", () => {
  const date = fc.date({ min: new Date(START), max: new Date(START + 180_000), noInvalidDate: true });
  const text = date.map((each) => each.toISOString());
  const spoilt = fc.tuple(text, fc.nat(23), fc.constantFrom(..."0369:-Z x"))
    .map(([iso, at, character]) => iso.slice(0, at) + character + iso.slice(at + 1));
  const agrees = (timestamp) => endOf({ timestamp }) === (Date.parse(timestamp) || 0);
  fc.assert(fc.property(fc.oneof(text, spoilt), agrees), { seed: 1, numRuns: 3000 });
});
