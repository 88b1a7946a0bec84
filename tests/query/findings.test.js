import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { listErrors, summarize } from "@x/agent-telemetry/query";
import { amidTraffic, logOf, recordsOf, shuffled } from "../support/logs.js";
import { ROOT } from "../support/runtimes.js";
import {
  call,
  exception,
  FAULTS,
  job,
  log,
  query,
  refused,
  request,
  seededRandom,
  span,
  threw,
  traffic,
} from "../support/traffic.js";

const findingsIn = async (records, options) => (await summarize({ from: logOf(records), ...options })).findings;
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const failing = (route, thrown, ...children) => request("GET", route, { status: 500, exception: thrown }, ...children);

async function onlyFinding(...plans) {
  const findings = await findingsIn(amidTraffic(...plans));
  assert.equal(findings.length, 1, JSON.stringify(findings, null, 2));
  return findings[0];
}

test("healthy traffic, with 401s and scanners' 404s, raises nothing", async () => {
  for (const seed of [1, 2, 3]) assert.deepEqual(await findingsIn([...traffic({ seed, events: 5000 })].flat()), []);
});

const EXPECTED = {
  crash: ["failure", /TypeError.*src\/cart\.ts:42:17.*POST \/cart/],
  repeatedQuery: ["n+1", /OrderItem\.findMany.*GET \/orders/],
  slowRoute: ["slow", /GET \/report.*pdf\.example\.com/],
  retry: ["retry", /fx\.example\.com.*HTTP 503.*GET \/rates/],
  failedJob: ["job_failed", /mailbox is full.*welcome\.ts:9:3.*send-welcome/],
  stuckJob: ["job_stuck", /import-catalog.*POST \/import/],
};
for (const [name, [type, title]] of Object.entries(EXPECTED)) {
  test(`a planted ${name} is one finding, with its culprit, route, count and trace`, async () => {
    const random = seededRandom(5);
    const plans = times(4, () => FAULTS[name](random));
    const finding = await onlyFinding(...plans);
    assert.deepEqual(Object.keys(finding).filter((key) => key !== "site"), [
      "type",
      "title",
      "count",
      "traceId",
      "state",
    ]);
    assert.deepEqual([finding.type, finding.count], [type, 4]);
    assert.match(finding.title, title);
    assert.ok(recordsOf(...plans).some(({ traceId }) => traceId === finding.traceId));
  });
}

test("work just under each threshold is quiet", async () => {
  const records = amidTraffic(
    request("GET", "/nine", {}, ...times(9, () => query("A", "find")), ...times(9, () => query("B", "find"))),
    request("GET", "/second", { duration_ms: 1000 }),
    request("GET", "/stream", { duration_ms: 60_000, ttfb_ms: 5 }),
    ...times(40, (at) => request("GET", "/rarely", { duration_ms: at < 2 ? 5000 : 5 })),
    request("GET", "/denied", { status: 401, exception: exception("HTTPException", "no", "src/a.ts:1:1") }),
  );
  assert.deepEqual(await findingsIn(records), []);
  assert.deepEqual(await findingsIn(recordsOf(FAULTS.stuckJob(), ...times(299, () => request("GET", "/")))), []);
  const twice = request("GET", "/twice", {}, ...times(2, () => call("a.example", "GET /", refused(503))));
  assert.equal((await onlyFinding(twice)).type, "failure");
});

test("a fault that passes through two services, a log and a wrapper is one finding", async () => {
  const deep = exception("RangeError", "no shelf 12", "src/stock.ts:5:1");
  const outer = exception("SyntaxError", "Unexpected token", "src/item.ts:8:2");
  const stock = request("GET", "/stock", { app: "stock", status: 500, exception: deep }, span("find", threw(deep)));
  const { title } = await onlyFinding(
    failing("/item", outer, call("stock", "GET /stock", refused(500), stock), log("error", "lookup failed")),
  );
  assert.match(title, /^RangeError.*stock\.ts:5:1.*then SyntaxError.*item\.ts:8:2.*GET \/item, GET \/stock$/);
});

test("a crash after a failure that was recovered from is a finding of its own, and comes first", async () => {
  const crash = exception("TypeError", "x is undefined", "src/page.ts:3:3");
  const miss = call("cache", "GET /key", refused(503));
  const noise = times(300, () => request("GET", "/page", {}, miss));
  for (const between of [[query("Page", "find")], []]) {
    const findings = await findingsIn(amidTraffic(...noise, failing("/page", crash, miss, ...between)));
    assert.deepEqual(findings.map(({ count }) => count), [1, 300 + between.length]);
    assert.match(findings[0].title, /^TypeError.*page\.ts:3:3/);
  }
});

test("messages that differ by ids are one group, but other lines and codes are not", async () => {
  const lost = (id, line) => failing("/a", exception("Error", `no user ${id}`, `src/a.ts:${line}:1`));
  const insert = (errorCode) => failing("/b", undefined, query("User", "create", { status: "error", errorCode }));
  const ids = [17, "u_8f3k2", "550e8400-e29b-41d4-a716-446655440000", "ann@example.com"];
  const from = logOf(recordsOf(...ids.map((id) => lost(id, 1)), lost(1, 2), insert("P2002"), insert("P2025")));
  const { groups } = await listErrors({ from });
  assert.deepEqual(groups.map(({ count }) => count), [4, 1, 1, 1]);
  assert.deepEqual(Object.keys(groups[0]), ["title", "count", "first", "last", "traceId"]);
  assert.deepEqual([groups[0].first, groups[0].last], ["2026-03-01T12:00:00.002Z", "2026-03-01T12:00:03.002Z"]);
  assert.equal((await listErrors({ from, kind: "db.query" })).groups.length, 2);
});

test("a route that is slow through its N+1 or its retries is one finding", async () => {
  const loop = request("GET", "/list", {}, ...times(30, () => query("Row", "find", { duration_ms: 50 })));
  assert.match((await onlyFinding(loop)).title, /Row\.find is repeated.*makes GET \/list slow/);
  const attempts = [502, 503, 504].map((status) => call("fx", "GET /", { ...refused(status), duration_ms: 600 }));
  const retry = await onlyFinding(failing("/fx", undefined, ...attempts));
  assert.deepEqual([retry.type, retry.count], ["retry", 1]);
});

test("a slow route without a slow child blames its handler", async () => {
  const { title } = await onlyFinding(request("GET", "/cpu", { duration_ms: 2000 }, query("A", "find")));
  assert.match(title, /the handler of GET \/cpu/);
});

test("a job's failure and its sender's failure are two", async () => {
  const broken = job("mail", threw(exception("Error", "full", "src/mail.ts:1:1")));
  const findings = await findingsIn(recordsOf(failing("/signup", undefined, broken)));
  assert.deepEqual(findings.map(({ type }) => type).sort(), ["failure", "job_failed"]);
});

test("browser errors are found, with their position even without a stack", async () => {
  const attrs = { mechanism: "uncaught", file: "https://shop.example/app.js", line: 7, column: 9, page: "/cart" };
  const finding = await onlyFinding(
    log("error", "boom", { source: "browser", exception: { name: "Error", message: "boom" }, attrs }),
  );
  assert.equal(finding.type, "browser_error");
  assert.match(finding.title, /"boom".*app\.js:7:9.*page \/cart/);
});

test("a vital is poor by its p75", async () => {
  const vital = (name) => (value) => ({ kind: "metric", source: "browser", name, value, attrs: { page: "/" } });
  const finding = await onlyFinding(
    ...[900, 1000, 4500, 5000].map(vital("web_vital_lcp_ms")),
    ...[10, 20, 500, 9000].map(vital("web_vital_inp_ms")),
  );
  assert.deepEqual([finding.type, finding.count], ["web_vital", 2]);
  assert.match(finding.title, /LCP is poor: p75 4\.5s/);
});

test("the user's frame is found behind those of runtimes, packages and this package", async () => {
  const foreign = [
    "    at x (node:internal/process/task_queues:95:5)",
    "    at async y (ext:deno_fetch/26_fetch.js:1:2)",
    "    at z (https://jsr.io/@x/agent-telemetry/0.1.0/src/core/span.ts:1:2)",
    `    at observe (file://${ROOT}src/core/span.ts:87:14)`,
    "    at q (C:\\app\\node_modules\\pg\\index.js:1:2)",
    "    at Array.map (<anonymous>)",
    "    at ei.request (/app/src/generated/prisma/runtime/client.js:121:6300)",
    "    at processTicksAndRejections (native:7:39)",
  ].join("\n");
  const frames = {
    "    at async pay (file:///my%20app/pay.ts:3:4)": '"/my app/pay.ts:3:4" (pay)',
    "    at null.<anonymous> (index.js:120:7)": "index.js:120:7;",
    "    at D:\\shop\\pay.js:3:4": "D:/shop/pay.js:3:4",
    "pay@http://localhost:5173/src/pay.ts?t=17:3:4": "http://localhost:5173/src/pay.ts:3:4 (pay)",
  };
  const message = "bad\n    at forged (/evil.ts:1:1)";
  for (const [frame, shown] of Object.entries(frames)) {
    const stack = `Error: ${message}\n${foreign}\n${frame}`;
    const [{ title }] = await findingsIn(recordsOf(failing("/", { name: "Error", message, stack })));
    assert.ok(title.includes(`; at ${shown}`), title);
  }
});

test("the summary does not depend on the order of the lines", async () => {
  const records = [...traffic({ events: 6000, faults: Object.values(FAULTS), faultRate: 0.1 })].flat();
  const inOrder = await summarize({ from: logOf(records) });
  assert.equal(inOrder.findings.length, 6);
  assert.deepEqual(await summarize({ from: logOf(shuffled(records)) }), inOrder);
});

const abort = { name: "AbortError", message: "The operation was aborted" };
const answered = (status, ...children) => request("GET", "/a", { status }, ...children);
const api = (fields) => call("api.example", "GET /thing", fields);
const inPage = (...children) => span("click", { source: "browser" }, ...children);
const fromPage = (fields) => api({ source: "browser", ...fields });
const duplicate = query("User", "create", { status: "error", errorCode: "P2002" });
const invalid = span("validate", threw(exception("ZodError", "bad email", "src/form.ts:1:1")));
const bug = exception("TypeError", "x is undefined", "src/a.ts:1:1");

test("a failure that did no harm is listed by errors, and raises no finding", async () => {
  const plans = {
    "a handled lookup": answered(200, api(refused(404))),
    "a row that is not there": answered(200, query("User", "select", { status: "error", errorCode: "PGRST116" })),
    "a retry that worked": answered(200, api(refused(503)), api(threw(bug)), api()),
    "a renewed token": answered(200, api(refused(401)), api()),
    "a step that worked": job(
      "sync",
      {},
      ...["error", "success"].map((status) => (
        { kind: "job.step", stepId: "load", status, duration_ms: 5 }
      )),
    ),
    "a wrong password": answered(401, api(refused(400))),
    "a taken name": answered(409, duplicate),
    "a wrong form": answered(422, invalid),
    "a body that is no JSON": answered(400, span("parse", threw({ name: "SyntaxError", message: "Unexpected end" }))),
    "a hang-up on Hono's Node server": request(
      "GET",
      "/a",
      { aborted: true },
      api(threw({ name: "Error", message: "Error: aborted" })),
    ),
    "a hang-up": request("GET", "/a", { status: 500, aborted: true, exception: abort }, api(threw(abort))),
    "a broken upload": request("PUT", "/a", { status: 500, aborted: true, exception: { code: "ECONNRESET" } }),
    "a page's 401": inPage(fromPage(refused(401))),
    "a search as one types": inPage(...times(5, () => fromPage(threw(abort)))),
  };
  for (const [name, plan] of Object.entries(plans)) {
    assert.deepEqual(await findingsIn(recordsOf(plan)), [], name);
    assert.notDeepEqual((await listErrors({ from: logOf(recordsOf(plan)) })).groups, [], name);
  }
  const { findings } = await summarize({ from: join(ROOT, "tests/samples/v1/visit") });
  assert.deepEqual(findings.map(({ type }) => type), ["failure"]);
});

test("a failure that only looks harmless is one finding", async () => {
  const plans = {
    "a lookup that fails its request": answered(500, api(refused(404))),
    "a lookup that is complained of": answered(200, api(refused(404)), log("error", "no thing")),
    "a lookup that is repeated": answered(200, ...times(3, () => api(refused(404)))),
    "a script's lookup": span("script", { status: "error" }, api(refused(404))),
    "a swallowed refusal": answered(200, api(refused(401))),
    "a success before the failure": answered(200, api(), api(refused(503))),
    "a lost row among others": answered(200, duplicate, query("User", "create")),
    "an outage behind a 401": answered(401, api(refused(503))),
    "a dead database behind a 401": answered(401, span("find user", threw({ name: "Error", code: "ECONNREFUSED" }))),
    "a bug behind a 400": answered(400, span("parse", threw(bug))),
    "a server's timeout": answered(200, api(threw(abort))),
    "a crash after a hang-up": request("GET", "/a", { status: 500, aborted: true, exception: bug }, api(threw(abort))),
    "a page's 500": inPage(fromPage(refused(500))),
  };
  for (const [name, plan] of Object.entries(plans)) assert.equal((await findingsIn(recordsOf(plan))).length, 1, name);
});

test("records with a trace id alone belong to the request that they ran in", async () => {
  const withoutSpanIds = (plan) => recordsOf(plan).map(({ spanId: _id, parentSpanId: _parent, ...rest }) => rest);
  const cases = [
    [answered(500, duplicate), /User\.create failed: P2002; in GET \/a/],
    [answered(200, api({ duration_ms: 3000 })), /api\.example\/thing takes 3s/],
  ];
  for (const [plan, title] of cases) {
    const [finding, ...others] = await findingsIn(withoutSpanIds(plan));
    assert.match(finding.title, title);
    assert.deepEqual(others, []);
  }
});

test("failures that differ by a name do not crowd out a rare one", async () => {
  const nameAt = (at) => String(at).replace(/\d/g, (digit) => "ghijklmnop"[digit]);
  const noise = times(240, (at) => [
    failing("/user", exception("Error", `no profile for ${nameAt(at % 120)}`, "src/user.ts:4:2")),
    failing("/repo", undefined, call("git.example", `GET /repos/${nameAt(at % 120)}`, refused(503))),
    answered(200, log("error", `no avatar for ${nameAt(at % 120)}`)),
  ]).flat();
  const findings = await findingsIn(recordsOf(...noise, failing("/pay", exception("Error", "odd sum", "pay.ts:9:1"))));
  assert.deepEqual(findings.map(({ count }) => count), [240, 240, 1, 240]);
  assert.match(findings[2].title, /odd sum/);
});

test("a rollback between a failed query and its ORM's error leaves them one finding", async () => {
  const at = (ms) => ({ traceId: "t", timestamp: new Date(Date.UTC(2026, 0, 1) + ms).toISOString(), duration_ms: 1 });
  const statement = { kind: "db.query", parentSpanId: "request", provider: "sqlite", status: "success" };
  const failure = { status: "error", exception: { name: "SqliteError", message: "FOREIGN KEY constraint failed" } };
  const answer = { status: 500, duration_ms: 30, exception: { name: "OrmError", message: "Foreign key violated" } };
  const findingsAfter = (operation) =>
    findingsIn([
      { ...statement, ...at(10), spanId: "a", operation: "insert", ...failure },
      { ...statement, ...at(20), spanId: "b", operation },
      { kind: "http.request", ...at(30), spanId: "request", method: "POST", path: "/orders", ...answer },
    ]);
  assert.deepEqual([(await findingsAfter("rollback")).length, (await findingsAfter("select")).length], [1, 2]);
});
