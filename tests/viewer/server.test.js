// The viewer's command and its server, without a browser.

import assert from "node:assert/strict";
import { appendFileSync, readFileSync, renameSync, rmSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { test } from "node:test";
import { createViewer } from "../../src/viewer/app.ts";
import { listen } from "../../src/viewer/listen.ts";
import { openSource } from "../../src/query/open_source.ts";
import { CLI, cli, start } from "../support/processes.js";
import { FAULTS, job, query, request, seededRandom, START, toLines, traceOf, traffic } from "../support/traffic.js";
import { logOf, startViewer } from "./viewer.js";

const RECORDS = [...traffic({ events: 2000, faults: Object.values(FAULTS), faultRate: 0.1 })].flat();

/** Unlike `fetch`, this sends any `Host`, and a path as it is written. */
function send(port, path, options) {
  return new Promise((resolve, reject) => {
    httpRequest({ host: "127.0.0.1", port, path, agent: false, ...options }, async (response) => {
      const body = (await response.setEncoding("utf8").toArray()).join("");
      resolve({ status: response.statusCode, headers: response.headers, body });
    }).on("error", reject).end();
  });
}

/** A viewer in this process. `wrap` may change its source. */
async function serve(t, from, wrap = (source) => source) {
  const options = { openSource: () => wrap(openSource({ from })), sourceName: "test", replayFolders: () => [] };
  const server = await listen(createViewer(options), 0);
  t.after(() => server.close());
  const { port, address } = server.address();
  return { port, address, ask: async (question) => JSON.parse((await send(port, `/api/${question}`)).body) };
}

test("it listens on loopback, and answers only to loopback's names and its own page", async (t) => {
  const { port, address } = await serve(t, logOf(RECORDS).dir);
  assert.equal(address, "127.0.0.1");
  for (const path of ["/", "/page/main.js", "/api/traces"]) {
    for (const host of ["shop.example", `localhost.shop.example:${port}`, "127.0.0.1.shop.example", "x@localhost"]) {
      assert.equal((await send(port, path, { headers: { host } })).status, 403, `${host} ${path}`);
    }
    for (const host of [`localhost:${port}`, "127.0.0.1:8080", "[::1]:1"]) {
      assert.equal((await send(port, path, { headers: { host } })).status, 200, `${host} ${path}`);
    }
  }
  const fromAnotherSite = (dest) => ({ headers: { "sec-fetch-site": "cross-site", "sec-fetch-dest": dest } });
  assert.equal((await send(port, "/api/traces", fromAnotherSite("empty"))).status, 403);
  assert.equal((await send(port, "/player", fromAnotherSite("iframe"))).status, 403);
  assert.equal((await send(port, "/trace/last", fromAnotherSite("document"))).status, 200);
  assert.equal((await send(port, "/api/traces", { method: "POST" })).status, 405);
});

test("every answer has a strict policy, and only the page's own files are served", async (t) => {
  const { port } = await serve(t, logOf(RECORDS).dir);
  for (const path of ["/", "/player", "/page/icon.svg", "/api/traces", "/nowhere"]) {
    const { headers } = await send(port, path);
    const policy = headers["content-security-policy"];
    assert.match(policy, /^default-src 'none'; script-src 'self';/, path);
    assert.equal(policy.includes("unsafe"), path === "/player", path);
    assert.equal(headers["x-content-type-options"], "nosniff");
  }
  const others = ["/page/../app.ts", "/page/..%2Fapp.ts", "/page/%2e%2e%5capp.js", "/page/none.js", "/page/%", "//x"];
  for (const path of [...others, "/api/replay?session=../telemetry"]) {
    assert.equal((await send(port, path)).status, 404, path);
  }
});

for (const hasRevision of [true, false]) {
  test(`an unchanged log is not read again, ${hasRevision ? "with" : "without"} the source's help`, async (t) => {
    const { dir, file } = logOf(RECORDS);
    const reads = [];
    const passes = ["survey", "listTraces", "findTraces", "records", ...hasRevision ? ["search"] : []];
    const { ask } = await serve(t, dir, (source) => {
      const counting = passes.map((name) => [name, (...args) => reads.push(name) && source[name](...args)]);
      return { ...source, ...Object.fromEntries(counting), ...!hasRevision && { revision: undefined } };
    });
    const look = () => Promise.all(["status", "overview", "traces", `trace?id=${RECORDS[0].traceId}`].map(ask));

    const [first] = await Promise.all([look(), look()]);
    assert.deepEqual(await look(), first);
    assert.deepEqual(reads.sort(), ["findTraces", "listTraces", "records", "survey"]);

    renameSync(file, `${file}.1`);
    appendFileSync(file, toLines(traceOf(request("GET", "/new"), { traceId: "new", start: START + 1e7 })));
    const [status, overview, list] = await look();
    assert.notEqual(status.revision, first[0].revision);
    assert.equal(overview.events, RECORDS.length + 1);
    assert.equal(list.traces[0].traceId, "new");

    rmSync(`${file}.1`);
    assert.equal((await ask("overview")).events, 1);
  });
}

test("the charts count every request once, and jobs where there are no requests", async (t) => {
  const { timeline, apps } = await (await serve(t, logOf(RECORDS).dir)).ask("overview");
  const requests = RECORDS.filter(({ kind }) => kind === "http.request");
  assert.deepEqual(apps, [["shop", "shop"]]);
  assert.ok(timeline.buckets.length >= 20 && timeline.buckets.length <= 60);
  assert.equal(timeline.buckets.reduce((sum, { count }) => sum + count, 0), requests.length);
  for (const { start, errors, p50 } of timeline.buckets) {
    const within = requests.filter(({ timestamp }) =>
      Math.floor((Date.parse(timestamp) - start) / timeline.step.ms) === 0
    );
    const times = within.map(({ duration_ms }) => duration_ms).sort((a, b) => a - b);
    assert.equal(errors, within.filter(({ status }) => status >= 500).length);
    assert.equal(p50.ms, times[Math.ceil(times.length / 2) - 1] ?? 0);
  }

  const jobs = (await (await serve(t, logOf(traceOf(job("sweep"))).dir)).ask("overview")).timeline;
  assert.equal(jobs.unit, "job");
  assert.equal(jobs.buckets.at(-1).p95.text, "30ms");
});

test("of a source with very many requests, the charts read only the newest", async (t) => {
  const { ask } = await serve(t, logOf(RECORDS).dir, (source) => ({
    ...source,
    survey: async (...args) => ({
      ...await source.survey(...args),
      routes: [{ name: "GET /", count: 5e6, errors: 0, p50: 1, p95: 1 }],
    }),
  }));
  const { timeline: { buckets, step }, notes } = await ask("overview");
  const lastTenth = START + 0.9 * (Date.parse(RECORDS.at(-1).timestamp) - START);
  assert.ok(Math.abs(buckets[0].start - lastTenth) < 2 * step.ms);
  assert.match(notes.join(), /only the end of this period/);
});

test("a huge trace is cut to its failure and its slowest work, and says how to get the rest", async (t) => {
  const queries = Array.from({ length: 5000 }, () => query("Item", "findUnique"));
  const failed = query("Order", "update", { status: "error", errorCode: "P2002", duration_ms: 0.1 });
  const plan = request("GET", "/all", {}, ...queries, query("Report", "count", { duration_ms: 900 }), failed);
  const { spans, causes, warnings } = await (await serve(t, logOf(traceOf(plan)).dir)).ask("trace?id=last");
  assert.equal(spans.length, 2000);
  assert.deepEqual(spans.slice(-2).map(({ name }) => name), ["db prisma Report.count", "db prisma Order.update"]);
  assert.equal(causes[0].spanKey, spans.at(-1).key);
  assert.match(warnings.at(-1), /Of 5003 records, 2000 are shown.*--json/);
});

test("quick calls are drawn in turn within their parent, and parallel ones side by side", async (t) => {
  const call = (spanId, duration_ms, end) => (
    { kind: "span", traceId: "t", spanId, parentSpanId: "root", duration_ms, timestamp: new Date(START + end) }
  );
  const root = { ...call("root", 20.5, 20), parentSpanId: undefined };
  const records = [call("a", 0.25, 0), call("b", 0.25, 0), call("c", 10, 15), call("d", 10, 15), call("e", 0.75, 20)];
  const { spans, extent } = await (await serve(t, logOf([...records, root]).dir)).ask("trace?id=t");
  assert.deepEqual(spans.map(({ offset }) => offset.ms), [0, 0, 0.25, 5, 5, 19.75]);
  assert.equal(extent, 20.5);

  const earlyChild = await (await serve(t, logOf([call("a", 0.25, -1), root]).dir)).ask("trace?id=t");
  assert.deepEqual(earlyChild.spans.map(({ offset }) => offset.ms), [0, 0]);
});

test("records whose fields have any type at all still get an answer", async (t) => {
  const random = seededRandom(7);
  const odd = [null, true, -1, 1e300, "", "\ud800", [], [null], {}, { cause: { cause: 1 } }, "+275760-09-13T00:00:00Z"];
  const pick = (list) => list[Math.floor(random() * list.length)];
  const names = [...new Set(RECORDS.flatMap(Object.keys)), "links", "sessionId", "value"]
    .filter((name) => name !== "kind" && name !== "traceId");
  const records = RECORDS.slice(0, 300).map((record) => ({
    ...record,
    [pick(names)]: pick(odd),
    [pick(names)]: pick(odd),
  }));
  const { ask } = await serve(t, logOf(records).dir);
  assert.ok((await ask("overview")).timeline.buckets.length <= 60);
  for (const traceId of new Set(records.map(({ traceId }) => traceId))) {
    const { spans, extent, message } = await ask(`trace?id=${traceId}`);
    assert.equal(message, undefined);
    assert.ok(spans.every(({ offset }) => offset.ms >= 0 && offset.ms <= extent), traceId);
  }
});

test("the command reads standard input, and puts its filters into the address", async (t) => {
  const input = readFileSync(logOf(RECORDS).file);
  const url = new URL(await startViewer(t, ["--from", "-", "--errors", "--route", "POST /cart"], { input }));
  assert.equal(url.search, "?errors=true&route=POST+%2Fcart");
  const { total } = await (await fetch(`${url.origin}/api/traces${url.search}`)).json();
  assert.equal(total, RECORDS.filter(({ route }) => route === "/cart").length);
  assert.equal((await (await fetch(`${url.origin}/api/overview`)).json()).events, RECORDS.length);
});

test("a busy port and wrong usage are refused, with the way out", async (t) => {
  const first = start([...CLI, "view", "--port", "0", "--json"]);
  t.after(() => first.stop());
  const { port } = new URL(JSON.parse((await first.printed(/^\{.*\}$/m))[0]).url);
  const [busy, tooHigh, wrongFilter] = await Promise.all(
    [["--port", port], ["--port", "70000"], ["--since", "soon"]].map((args) => cli(["view", ...args])),
  );
  assert.deepEqual([busy.code, tooHigh.code, wrongFilter.code], [1, 2, 2]);
  assert.match(busy.stderr, /in use.*--port 0/);
  assert.match(tooHigh.stderr, /at most 65535/);
  assert.match(wrongFilter.stderr, /"since" must be/);
});
