// Crashes, hangs, blocked loops, refused and mistyped routes, and the quiet cases beside each.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { listErrors, listTraces, summarize } from "@x/agent-telemetry/query";
import { ask } from "../../src/cli/questions.ts";
import { logOf, recordsOf } from "../support/logs.js";
import { ROOT } from "../support/runtimes.js";
import { call, exception, job, log, query, refused, request, span, START, threw } from "../support/traffic.js";
import { blocked, bug, crashed, failing, loop, ok, pending, sql, started, times, unrouted } from "./working_day.js";

const findingsIn = async (records) => (await summarize({ from: logOf(records) })).findings;
const findingsOf = (...plans) => findingsIn(recordsOf(...plans));
const typesOf = async (...plans) => (await findingsOf(...plans)).map(({ type }) => type);
const failed = (errorCode, message = "refused") => ({
  status: "error",
  errorCode,
  exception: { name: "Error", message },
});

async function only(...plans) {
  const findings = await findingsOf(...plans);
  assert.equal(findings.length, 1, JSON.stringify(findings, null, 2));
  return findings[0];
}

/** A request with the record that it was pending, which shares its span id. */
function waited(fields, ...children) {
  const records = recordsOf(ok("/wait", { duration_ms: 9000, ...fields }, ...children));
  const { traceId, spanId, app } = records.at(-1);
  return [{ ...pending("/wait"), traceId, spanId, app, timestamp: new Date(START + 5000).toISOString() }, ...records];
}

test("a crash ranks above any number of failures, and is told once with the query or log before it", async () => {
  assert.deepEqual(await typesOf(...times(50, () => failing("/a", bug("a.ts:1:1"))), crashed(bug("b.ts:1:1", "b"))), [
    "crash",
    "failure",
  ]);
  const lost = exception("DatabaseError", "no such column", "src/db.ts:1:1");
  const byQuery = await only(ok("/a", {}, sql("select x", "src/a.ts:3:1", threw(lost)), crashed(lost)));
  assert.deepEqual([byQuery.type, byQuery.site], ["crash", "src/a.ts:3:1"]);
  const thrown = bug("src/timer.ts:2:1");
  assert.equal((await only(log("error", "uncaught", { exception: thrown }), crashed(thrown))).count, 1);
});

test("an ORM's own error for a failed query is the same fault, and a swallowed one outranks an N+1", async () => {
  const query = () => sql("select x", "src/a.ts:3:1", failed("42703", "no such column"));
  const crash = await only(ok("/a", {}, query(), crashed({ name: "QueryFailedError", message: "no such column" })));
  assert.deepEqual([crash.type, crash.site], ["crash", "src/a.ts:3:1"]);
  assert.doesNotMatch(crash.title, /then/);
  assert.deepEqual(await typesOf(loop("/b", 20), ok("/a", {}, query())), ["failure", "n+1"]);
});

test("an error handler that logs each refusal raises nothing, unless it logs a fault", async () => {
  const logged = (status, detail, message) =>
    ok("/a", { status, detail }, log("error", message, { site: "src/errors.ts:3:1" }));
  const quiet = [
    logged(404, '{"message":"No such post"}', "404 - No such post - GET"),
    logged(401, "Unauthorized", "jwt expired"),
    logged(401, "Please sign in", "jwt must be provided"),
  ];
  assert.deepEqual(await typesOf(...quiet), []);
  assert.deepEqual(await typesOf(logged(401, "Unauthorized", "the signing key must have a value")), ["failure"]);
  const mistake = "Cannot read properties of null";
  assert.deepEqual(await typesOf(logged(400, mistake, mistake)), ["failure"]);
});

test("a fault with no line of its own is shown by its route's, or by the lookup that found no row", async () => {
  const routeSite = "src/routes.ts:4:1";
  assert.equal((await only(...times(2, () => ok("/a", { status: 400, routeSite })))).site, routeSite);
  assert.equal((await only(ok("/a", { duration_ms: 2000, routeSite }))).site, routeSite);
  const fields = { status: 500, routeSite, exception: { name: "EntityNotFoundError", message: "no task" } };
  assert.equal((await only(ok("/a", fields))).site, routeSite);
  assert.equal((await only(ok("/a", fields, sql("select 1", "src/a.ts:3:1", { rows: 0 })))).site, "src/a.ts:3:1");
});

test("a long poll is not slow, and a health probe is no slip", async () => {
  assert.deepEqual(await typesOf(ok("/poll", { duration_ms: 3000 }), ok("/health"), unrouted("/healthz")), []);
  const slow = { duration_ms: 3000 };
  const stream = ok("/events", { ...slow, ttfb_ms: 2000, aborted: true });
  assert.deepEqual(await typesOf(ok("/updates", { ...slow, status: 204 }), stream), []);
  for (const name of ["GET /polls", "GET /poll/:id", "POST /poll", "POST /subscribe"]) {
    assert.deepEqual(await typesOf(request(...name.split(" "), slow)), ["slow"], name);
  }
  assert.deepEqual(await typesOf(ok("/poll", slow, sql("select 1", "src/a.ts:1:1", slow))), ["slow"]);
});

test("a long poll that waits is hung only if it has never answered, or waits for other work", async () => {
  assert.deepEqual(await typesOf(ok("/poll"), pending("/poll")), []);
  assert.deepEqual(await typesOf(pending("/poll")), ["hung"]);
  assert.deepEqual(await typesOf(ok("/poll"), pending("/poll", { waitingFor: "db postgres connect" })), ["hung"]);
});

test("a refusal by a validator that all routes share names the route's line too", async () => {
  const refusals = (site) => times(2, () => ok("/a", { status: 422, site, routeSite: "src/routes.ts:4:1" }));
  assert.match(
    (await only(...refusals("src/validate.ts:3:1"))).title,
    /validate.ts:3:1.*the route is at src.routes.ts:4/,
  );
  assert.doesNotMatch((await only(...refusals("src/routes.ts:5:1"))).title, /the route is/);
});

test("a pending request is hung until it answers, even if its client gave up", async () => {
  const types = async (records) => (await findingsIn(records)).map(({ type }) => type);
  assert.deepEqual(await types(waited({}).slice(0, 1)), ["hung"]);
  assert.deepEqual(await types(waited({ aborted: true })), ["hung"]);
  assert.deepEqual(await types(waited({})), ["slow"]);
  assert.deepEqual(await types(waited({ aborted: true, ttfb_ms: 6000 })), ["slow"]);
  assert.deepEqual(await types(waited({ attrs: { phase: "compile" } })), []);

  assert.deepEqual(await typesOf(pending("/wait"), ok("/wait", { duration_ms: 2000, aborted: true })), ["hung"]);

  const from = logOf(waited({}, sql("select 1")).slice(0, 2));
  assert.match((await ask("traces", { from })).text(), /GET \/wait 5s HUNG/);
  assert.equal((await listTraces({ from, route: "GET /wait" })).traces[0].name, "GET /wait");
  assert.match(
    (await ask("trace", { from })).text(),
    /HUNG.*\nGET \/wait PENDING after 5s.*\n {2}db postgres .*"select 1"/,
  );
});

test("an empty pool is one finding, whichever routes and lines wait for it", async () => {
  const wait = (at) =>
    pending(`/r${at}`, {
      waitingFor: "db postgres connect",
      site: `src/r${at}.ts:1:1`,
      attrs: { heldBy: "src/leak.ts:4:2" },
    });
  assert.match((await only(...times(4, wait))).title, /no connection is free.*taken at src\/leak\.ts:4:2/);
  assert.equal((await findingsOf(pending("/a"), pending("/b"))).length, 2);
});

test("a blocked loop explains the routes that it made slow, also from another trace", async () => {
  const at = (ms, traceId, { children: _, ...fields }) => ({
    traceId,
    timestamp: new Date(START + ms).toISOString(),
    ...fields,
  });
  const [finding, ...others] = await findingsIn([
    at(4000, "b", blocked(3000, "src/hash.ts:2:1", { attrs: { ongoing: true } })),
    at(5000, "b", blocked(4000, "src/hash.ts:3:9", { attrs: { function: "hash" } })),
    at(5001, "cause", ok("/hash", { duration_ms: 4002 })),
    at(5003, "victim", ok("/list", { duration_ms: 4300 })),
  ]);
  assert.deepEqual([finding.type, finding.count, finding.traceId, others], ["blocked", 1, "cause", []]);
  assert.match(
    finding.title,
    /4s; at src\/hash\.ts:3:9 \(hash\); makes GET \/list slow.*makes GET \/hash slow.*in GET \/hash$/,
  );
  assert.equal(
    (await only(blocked(600, "src/a.ts:2:1"), blocked(700, "src/a.ts:4:1")))
      .count,
    2,
  );
});

test("a route is rejected only when it refuses every request, two or more", async () => {
  const post = (status, fields) => request("POST", "/a", { status, ...fields });
  const finding = await only(post(415), post(400, { detail: "name is required", site: "src/a.ts:2:1" }));
  assert.deepEqual([finding.type, finding.count, finding.site], ["rejected", 2, "src/a.ts:2:1"]);
  assert.match(finding.title, /POST \/a .*HTTP 400 "name is required"/);
  const beforeRouting = (path) => request("POST", undefined, { path, status: 400 });
  const quiet = [
    [post(400)],
    [post(400), post(422), post(201)],
    [post(401), post(401), post(429), post(429)],
    times(2, () => request("PROPFIND", "/a", { status: 405 })),
    times(2, () => beforeRouting("/xmlrpc.php")),
    [...times(2, () => beforeRouting("/users/ann")), request("POST", "/users/:name", {})],
  ];
  for (const plans of quiet) assert.deepEqual(await findingsOf(...plans), []);
});

test("a path with no route is a finding when it is a slip away from one, which is named", async () => {
  const routes = ["/", "/health", "/api/users/:id", "/api/orders", "/:slug/edit"].map((route) => ok(route));
  const slips = {
    "/api/user/7": "/api/users/:id",
    "/api/ordres": "/api/orders",
    "/api/Orders": "/api/orders",
    "/api/orders/": "/api/orders",
    "/orders": "/api/orders",
    "/api/api/orders": "/api/orders",
  };
  for (const [path, meant] of Object.entries(slips)) {
    assert.equal((await only(...routes, unrouted(path))).title, `GET ${path} has no route; did you mean GET ${meant}?`);
  }
  for (const route of ["*", "/*", "/*rest", "/{*rest}", "/:all(.*)"]) {
    assert.deepEqual(await typesOf(...routes, unrouted("/api/ordres", { route })), ["not_found"], route);
  }
  const guesses = [
    "/favicon.ico",
    "/app.js.map",
    "/.env",
    "/admin",
    "/api",
    "/api/v1/pods",
    "/actuator/health",
    "/wp-login.php",
  ];
  assert.deepEqual(await findingsOf(...routes, ...guesses.map((path) => unrouted(path))), []);
  assert.deepEqual(await findingsOf(request("GET", undefined, { path: "/things/1" }), unrouted("/things/2")), []);
});

test("a path with no route is a finding when the app itself asked for it", async () => {
  const asked = (path, fields) => call("localhost", `GET ${path}`, { ...refused(404), ...fields }, unrouted(path));
  assert.match((await only(asked("/prefs", { source: "browser" }))).title, /GET \/prefs has no route.*own page/);
  assert.equal((await only(unrouted("/logo.png", { attrs: { sameOrigin: true } }))).type, "not_found");
  const fromCode = await only(ok("/a", { status: 500 }, asked("/prefs", { site: "src/a.ts:5:1" })));
  assert.deepEqual([fromCode.type, fromCode.site], ["not_found", "src/a.ts:5:1"]);
  assert.deepEqual(await findingsOf(unrouted("/favicon.ico", { attrs: { sameOrigin: true } })), []);
});

test("an N+1 is one statement on one line, and no wait, batch or transaction counts", async () => {
  const finding = await only(loop("/a", 12));
  assert.deepEqual([finding.type, finding.site], ["n+1", "src/orders.ts:9:3"]);
  assert.match(finding.title, /12 times.*"select \* from items where id = \?"/);
  const quiet = [
    (at) => sql(`select c${at} from items`),
    (at) => sql("select 1", `src/a.ts:${at + 1}:1`),
    (at) => query(undefined, "$queryRaw", { fingerprint: `f${at}` }),
    () => query(undefined, "connect"),
    () => query(undefined, "begin"),
    () => query("User", "findUnique", { attrs: { batched: true } }),
  ];
  for (const make of quiet) {
    assert.deepEqual(await findingsOf(ok("/a", {}, ...times(12, make))), []);
  }
  await only(ok("/a", {}, ...times(12, () => ({ ...query("Item", "findUnique"), children: [sql("select 1")] }))));
});

test("three queries that fail with one code are three findings, and an outage is one", async () => {
  const requests = (fields) =>
    ["a", "b", "c"].map((name) => ok(`/${name}`, {}, sql(`select ${name}`, `src/${name}.ts:1:1`, fields)));
  assert.equal((await findingsOf(...requests(failed("42703")))).length, 3);
  assert.equal((await only(...requests(failed("ECONNREFUSED")))).count, 3);
});

test("a broken constraint is harmless on every database, but only when it is answered with a 4xx", async () => {
  const ways = [
    ...["23505", "SQLITE_CONSTRAINT_UNIQUE", "ER_DUP_ENTRY", "11000"].map((code) => failed(code)),
    failed(undefined, "D1_ERROR: UNIQUE constraint failed: users.email"),
    failed("ERR_SQLITE_ERROR", "UNIQUE constraint failed: users.email"),
  ];
  for (const fields of ways) {
    assert.deepEqual(await typesOf(ok("/a", { status: 409 }, query("users", "insert", fields))), []);
    assert.deepEqual(await typesOf(ok("/a", { status: 500 }, query("users", "insert", fields))), ["failure"]);
  }
  assert.deepEqual(await typesOf(query("users", "alter", failed("SQLITE_ERROR", "duplicate column name: age"))), []);
});

test("a body that is no JSON ranks below a real mistake, and what a framework prints for a 4xx is none", async () => {
  const noJson = exception("SyntaxError", "Unexpected end of JSON input", "src/a.ts:1:1");
  const [first] = await findingsOf(...times(9, () => failing("/a", noJson)), failing("/b", bug("src/b.ts:1:1")));
  assert.match(first.title, /^TypeError/);
  const printed = (thrown, fields) => ok("/a", { status: 401 }, log("error", "x", { exception: thrown, ...fields }));
  const denied = exception("UnauthorizedError", "Sign in", "src/a.ts:1:1");
  assert.deepEqual(await typesOf(printed(denied), printed(noJson, { site: "src/a.ts:2:1" })), []);
  assert.deepEqual(await typesOf(printed(bug("src/a.ts:1:1"))), ["failure"]);
  assert.deepEqual(await typesOf(printed(denied, { site: "src/a.ts:2:1" })), ["failure"]);
});

test("a failure after a 2xx answer, a 500 with no error, and inner errors are all told", async () => {
  assert.match(
    (await only(ok("/a", { status: 202, error: "TypeError", exception: bug("a.ts:1:1") }))).title,
    /begun with 202/,
  );
  const bare = (line) => ok("/a", { status: 500, site: `src/a.ts:${line}:1` });
  assert.deepEqual((await findingsOf(bare(1), bare(1), bare(9))).map(({ site }) => site), [
    "src/a.ts:1:1",
    "src/a.ts:9:1",
  ]);

  const errors = [
    exception("Error", "east is down", "src/east.ts:1:1"),
    exception("Error", "west is down", "src/west.ts:2:1"),
  ];
  const from = logOf(
    recordsOf(failing("/a", { name: "AggregateError", message: "All rejected", errors, cause: errors[0] })),
  );
  for (const question of ["summary", "trace", "search"]) {
    assert.match((await ask(question, { from })).text(), /east is down.*with Error "west is down"/s, question);
  }
});

test("a server's error that the page throws again is one finding", async () => {
  const again = (digest) =>
    log("error", "hidden", { source: "browser", exception: { name: "Error", message: "hidden" }, attrs: { digest } });
  const onServer = failing("/a", bug("app/page.tsx:3:1"), { attrs: { digest: "41" } });
  assert.deepEqual(await typesOf(onServer, again("41")), ["failure"]);
  assert.deepEqual(await typesOf(onServer, again("42")), ["failure", "browser_error"]);
});

test("compiling on demand raises nothing", async () => {
  const vital = { kind: "metric", name: "web_vital_lcp_ms", value: 9000, source: "browser" };
  const compile = span("compile", { duration_ms: 4000, attrs: { phase: "compile" } });
  assert.deepEqual(await findingsOf(started(), ok("/", {}, compile, blocked(900), vital), ok("/")), []);
});

test("a job that sleeps is not stuck until it is overdue", async () => {
  const sleeper = (ms) =>
    job("nap", { endless: true }, log("info", "waits", { attrs: { waitsUntil: new Date(START + ms).toISOString() } }));
  const later = times(400, () => ok("/"));
  assert.deepEqual(await typesOf(sleeper(86_400_000), ...later), []);
  assert.deepEqual(await typesOf(sleeper(10_000), ...later), ["job_stuck"]);
});

test("fields of the wrong type in the new kinds break no answer", async () => {
  const kinds = [
    "process.start",
    "process.crash",
    "process.blocked",
    "http.pending",
    "mark",
    "http.request",
    "db.query",
  ];
  const fields =
    "app site statement detail blocked_ms waited_ms waitingFor label traced method path route attrs exception rows";
  const plans = [null, 7, "x\n", [null], { errors: [1, null], function: {} }]
    .flatMap((value) =>
      kinds.map((kind) => ({
        kind,
        status: 404,
        ...Object.fromEntries(fields.split(" ").map((name) => [name, value])),
      }))
    );
  const from = logOf(recordsOf(...plans));
  for (const question of ["summary", "diff", "check", "errors", "traces", "trace", "search"]) {
    assert.doesNotMatch((await ask(question, { from, limit: 99 })).text(), /undefined|NaN|\[object/, question);
  }
});

test("the stored log of a real working day opens with its findings and states", async () => {
  const from = join(ROOT, "tests/samples/v2/log");
  const { findings, skippedLines } = await summarize({ from });
  assert.equal(skippedLines, 0);
  assert.deepEqual(findings.filter(({ state }) => state === "open").map(({ site }) => site), ["server.js:66:19"]);
  assert.deepEqual(
    new Set(findings.map(({ type }) => type)),
    new Set(["crash", "failure", "hung", "blocked", "not_found", "n+1", "slow"]),
  );
  assert.ok((await listErrors({ from })).groups.length > 5);
});
