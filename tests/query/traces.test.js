import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { getTrace, listErrors, listTraces, readEvents, searchEvents, summarize } from "@x/agent-telemetry/query";
import { ask } from "../../src/cli/questions.ts";
import { groupTraces } from "../../src/query/files/group_traces.ts";
import { openInputs } from "../../src/query/files/inputs.ts";
import { logReader } from "../../src/query/files/log_reader.ts";
import { hashOf } from "../../src/query/files/trace_table.ts";
import { logOf, recordsOf, shuffled } from "../support/logs.js";
import { call, job, log, query, refused, request, START, traffic } from "../support/traffic.js";

const at = (ms) => new Date(START + ms).toISOString();
const spanRecord = (spanId, parentSpanId, end, duration_ms, fields) => (
  { kind: "span", traceId: "t", spanId, parentSpanId, timestamp: at(end), name: spanId, duration_ms, ...fields }
);
const outline = (nodes) =>
  nodes.map(({ event, children }) => [event.name ?? event.message ?? event.kind, ...outline(children)]);
const sizeOf = (nodes) => nodes.reduce((sum, { children }) => sum + 1 + sizeOf(children), 0);
const treeOf = (records) => getTrace({ from: logOf(records), traceId: records[0].traceId });

test("a job's start and end are one node, which may outlive its request", async () => {
  const tree = await treeOf(
    recordsOf(request("POST", "/a", {}, query("A", "find"), job("mail", {}, log("info", "sent")))),
  );
  assert.deepEqual(Object.keys(tree), ["traceId", "duration_ms", "failed", "roots", "warnings"]);
  assert.deepEqual(outline(tree.roots), [["http.request", ["db.query"], ["job.end", ["sent"]]]]);
  assert.deepEqual([tree.duration_ms, tree.failed, tree.warnings], [32, false, []]);
});

test("missing parents, loops and skew give a warning and lose no span", async () => {
  const cases = [
    [/Missing 1 parent span \(gone\)/, spanRecord("a", undefined, 9, 9), spanRecord("b", "gone", 5, 1)],
    [/loop/, spanRecord("a", "b", 9, 9), spanRecord("b", "a", 5, 1)],
    [/loop/, spanRecord("a", "a", 9, 9), spanRecord("b", "a", 5, 1)],
    [/skew: span b starts 300ms before/, spanRecord("a", undefined, 10, 10), spanRecord("b", "a", -295, 5)],
  ];
  for (const [warning, ...records] of cases) {
    const { roots, warnings } = await treeOf(records);
    assert.equal(sizeOf(roots), 2);
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], warning);
  }
});

test("a page load that begins before its document's request is no skew", async () => {
  const load = spanRecord("b", "a", 400, 700, { source: "browser" });
  assert.deepEqual((await treeOf([spanRecord("a", undefined, 10, 10), load])).warnings, []);
});

test("a request's own work is no skew, and that of another app or request is", async () => {
  const request = spanRecord("a", undefined, 400, 10, { kind: "http.request", app: "web" });
  const warningsFor = async (fields) => (await treeOf([request, spanRecord("b", "a", 100, 5, fields)])).warnings;
  assert.deepEqual(await warningsFor({ app: "web" }), []);
  assert.match((await warningsFor({ app: "api" }))[0], /Clock skew/);
  assert.match((await warningsFor({ app: "web", kind: "http.request" }))[0], /Clock skew/);
});

test("a remote parent and rounded timestamps are ordinary", async () => {
  const root = spanRecord("a", "remote", 10, 9.1, { kind: "http.request" });
  assert.deepEqual((await treeOf([root, spanRecord("b", "a", 2, 1.9)])).warnings, []);
});

test("what happens within one millisecond keeps its order", async () => {
  const note = (message) => ({ kind: "log", traceId: "t", parentSpanId: "r", timestamp: at(5), message });
  const { roots } = await treeOf([
    note("z"),
    spanRecord("m", "r", 5, 0.4),
    note("a"),
    spanRecord("r", undefined, 6, 2),
  ]);
  assert.deepEqual(outline(roots), [["r", ["z"], ["m"], ["a"]]]);
});

test("a chain of thousands of spans is read whole", async () => {
  const chain = Array.from(
    { length: 12_000 },
    (_, n) => spanRecord(`s${n}`, n ? `s${n - 1}` : undefined, 9, 9, { status: "error" }),
  );
  assert.equal(sizeOf((await treeOf(chain)).roots), 12_000);
});

test("a trace is found by id, prefix or traceparent, and a shared prefix is refused", async () => {
  const ids = ["ab".padEnd(32, "1"), "ab".padEnd(32, "2"), "job", "job-2"];
  const from = logOf(ids.map((traceId) => spanRecord("a", undefined, 1, 1, { traceId })));
  for (const traceId of [ids[0], "AB1", `00-${ids[0]}-00f067aa0ba902b7-01`]) {
    assert.equal((await getTrace({ from, traceId })).traceId, ids[0]);
  }
  assert.equal((await getTrace({ from, traceId: "job" })).traceId, "job");
  await assert.rejects(getTrace({ from, traceId: "ab" }), { code: "no_trace", message: /Several/ });
  await assert.rejects(getTrace({ from, traceId: "ff" }), { code: "no_trace" });
});

test("`last` is the trace that started last, wherever its lines are", async () => {
  const traces = [...traffic({ events: 4000 })];
  const newest = traces.at(-1);
  const older = traces.slice(0, -1).flat();
  const lateJob = { ...older[0], kind: "job.end", spanId: "late", timestamp: at(1e9), duration_ms: 1 };
  const loneLog = { kind: "log", traceId: "lone", timestamp: at(2e9), level: "info", message: "hi" };
  for (
    const records of [[...older, ...newest, loneLog], [...older, ...newest, lateJob], [
      ...older.slice(0, 900),
      ...newest,
      ...older.slice(900),
    ]]
  ) {
    assert.equal((await getTrace({ from: logOf(records) })).traceId, newest[0].traceId);
  }
});

test("each filter picks whole traces in a list, and single records in a search", async () => {
  const from = logOf(recordsOf(
    request(
      "GET",
      "/users/:id",
      { path: "/users/7", entities: { userId: "7" }, sessionId: "v1" },
      query("User", "find"),
    ),
    request("POST", "/pay", { sessionId: "v1" }, call("bank", "POST /", { ...refused(503), duration_ms: 300 })),
    request("GET", "/health", { app: "edge" }),
    log("info", "Lone Note"),
  ));
  const cases = [
    [{}, ["/health", "/pay", "/users/:id"], 6],
    [{ errors: true }, ["/pay"], 1],
    [{ errors: true, route: "/pay" }, ["/pay"], 0],
    [{ slowerThan: "0.2s" }, ["/pay"], 2],
    [{ since: "2026-03-01T12:00:01" }, ["/health", "/pay"], 4],
    [{ until: "2026-03-01T13:00:00.500+01:00" }, ["/users/:id"], 2],
    [{ since: "15m" }, [], 0],
    [{ route: "get /users/:id" }, ["/users/:id"], 1],
    [{ route: "/users/7" }, ["/users/:id"], 1],
    [{ kind: "db" }, ["/users/:id"], 1],
    [{ app: "edge" }, ["/health"], 1],
    [{ entity: "userId=7" }, ["/users/:id"], 1],
    [{ entity: { userId: "8" } }, [], 0],
    [{ session: "v1" }, ["/users/:id", "/pay"], 2],
  ];
  for (const [filter, routes, events] of cases) {
    const { total, traces } = await listTraces({ from, ...filter });
    assert.deepEqual(
      [total, traces.map(({ name }) => name.split(" ")[1])],
      [routes.length, routes],
      JSON.stringify(filter),
    );
    assert.equal((await searchEvents({ from, ...filter })).total, events, JSON.stringify(filter));
  }
  assert.equal((await searchEvents({ from, text: "lone note" })).total, 1);
  assert.equal((await searchEvents({ from, text: "spanId" })).total, 0);
  const newest = await searchEvents({ from, limit: 2 });
  assert.deepEqual([newest.total, newest.events.map(({ kind }) => kind)], [6, ["http.request", "log"]]);
  assert.equal((await Array.fromAsync(readEvents({ from, kind: "http.request", limit: 2 }))).length, 2);
});

test("a wrong filter is refused by name", async () => {
  const wrong = [
    { since: "yesterday" },
    { until: "01/02/2026" },
    { since: "2026-02-30" },
    { since: "15" },
    { limit: 0 },
    { entity: "x" },
    { app: 1 },
  ];
  for (const filter of wrong) {
    await assert.rejects(summarize(filter), { code: "usage", message: new RegExp(Object.keys(filter)[0]) });
  }
});

test("routes have exact counts, nearest-rank percentiles and few names", async () => {
  const plans = Array.from(
    { length: 1000 },
    (_, n) => request("GET", undefined, { path: `/scan-${n}.php`, status: 404 }),
  );
  for (let n = 1; n <= 100; n++) {
    plans.push(
      request("GET", undefined, { path: `/v1/orders/${n}`, duration_ms: n + 0.25, status: n > 97 ? 500 : 200 }),
    );
  }
  assert.deepEqual((await summarize({ from: logOf(recordsOf(...plans, request("GET", "/"))) })).routes, [
    { name: "GET /v1/orders/:id", count: 100, errors: 3, p50: 50.25, p95: 95.25 },
    { name: "(404, no route)", count: 1000, errors: 0, p50: 2, p95: 2 },
    { name: "GET /", count: 1, errors: 0, p50: 2, p95: 2 },
  ]);
});

test("traces come whole and once when few fit in memory, even two with the same hash", async () => {
  const twins = ["a3a9f6dbjuvwg5", "f9a375ca1ijnjau"];
  assert.equal(hashOf(twins[0]), hashOf(twins[1]));
  const traces = [
    ...traffic({ events: 2000 }),
    ...twins.map((traceId) => [1, 2].map((n) => spanRecord(`s${n}`, undefined, n, 1, { traceId }))),
  ];
  const inputs = await openInputs([logOf(shuffled(traces.flat()))]);
  const seen = [];
  await groupTraces(
    logReader(inputs, []),
    () => true,
    ({ traceId, events }) => seen.push(`${traceId} ${events.length}`),
    200,
  );
  inputs[0].close();
  assert.deepEqual(seen.sort(), traces.map((records) => `${records[0].traceId} ${records.length}`).sort());
});

test("a trace too large to hold is still counted once and in full", async () => {
  const from = logOf(Array.from({ length: 50_010 }, (_, n) => spanRecord(`s${n}`, undefined, n, 1)));
  const { events, traces } = await summarize({ from });
  assert.deepEqual([events, traces], [50_010, 1]);
  assert.deepEqual((await listTraces({ from })).traces.map((row) => row.events), [50_010]);
});

test("records with any values in their fields get an answer that fits and holds no control character", async () => {
  const odd = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom("a", "b", "error", "\x1b[2J\n", 500, 1e300, { toString: 1 }),
  );
  const names =
    "spanId parentSpanId timestamp duration_ms status level message error attrs entities links route path method " +
    "service operation port httpStatus name value app source sessionId functionId attempt ttfb_ms code";
  const record = fc.record({
    kind: fc.constantFrom(
      "http.request",
      "external.call",
      "db.query",
      "job.start",
      "job.end",
      "log",
      "metric",
      "diagnostic",
      "\n",
    ),
    traceId: fc.constant("t"),
    exception: fc.oneof(odd, fc.record({ name: odd, message: odd, stack: odd, code: odd, cause: odd })),
    ...Object.fromEntries(names.split(" ").map((name) => [name, odd])),
  }, { requiredKeys: ["kind", "traceId"] });
  const holds = async (records) => {
    const from = logOf(records);
    await listErrors({ from });
    for (const name of ["summary", "traces", "trace", "errors", "search"]) {
      const text = (await ask(name, { from, traceId: "t", maxTokens: 300 })).text();
      assert.ok(text.length < 1200);
      assert.doesNotMatch(text.replaceAll("\n", ""), /\p{Cc}/u);
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(record, { minLength: 1, maxLength: 6 }), holds), { seed: 1, numRuns: 100 });
});
