// The questions that a file and a table must answer alike. The check against a current ClickHouse asks them too.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clickhouseSink } from "@x/agent-telemetry/clickhouse";
import {
  compare,
  getTrace,
  listErrors,
  listTraces,
  readEvents,
  searchEvents,
  summarize,
} from "@x/agent-telemetry/query";
import fc from "fast-check";
import { indirectFaults, workingDay } from "../query/working_day.js";
import { tempDir } from "../support/files.js";
import { CLI, cli, start } from "../support/processes.js";
import { FAULTS, log, request, seededRandom, START, toLines, traceOf, traffic } from "../support/traffic.js";
import { CLUSTER, createTables } from "./cluster.js";

const MINUTE = 60_000;
const HOSTILE = String.raw`x') OR 1=1; DROP TABLE t -- \' %_ .* {a} "q" $1`;

/** What the generator has none of: browsers, odd names, and records that were written by hand. */
function oddRecords() {
  const random = seededRandom(99);
  const at = (minute, plan) => traceOf(plan, { random, start: START + minute * MINUTE + 7 });
  const vital = (value) => ({ kind: "metric", name: "web_vital_lcp_ms", value, source: "browser", sessionId: "s-1" });
  const timestamp = new Date(START).toISOString();
  const twice = at(9, log("error", "emitted twice"));
  return [
    ...[1200, 4100, 5200.5, 6000].flatMap((value, minute) => at(minute, vital(value))),
    ...at(4, request("GET", "/", { sessionId: "s-1", app: "web" }, log("warn", 'ÉCOLE Straße \\n "x"\n\u0001 😀'))),
    ...at(5, request("GET", "/", { sessionId: "s-1", ttfb_ms: 3.5, duration_ms: 90_000 })),
    ...at(6, request("GET", undefined, { path: "/files/12345/raw" })),
    ...at(7, request("PUT", HOSTILE, { app: HOSTILE, entities: { "a=b": "c", n: 7, id: HOSTILE }, status: 503 })),
    ...at(8, { kind: "diagnostic", code: "events_dropped", message: "half a pair: \ud800", count: 1e21 }),
    ...twice,
    ...twice,
    ...at(11, log("info", "İstanbul DİYARBAKIR GROẞE ǅep 5 \u2126 ᾼ ΟΔΟΣ")),
    // Among the newest records it seems to be the last trace, but it began at the start.
    ...[1, 3000].map((minute) => ({ ...at(minute, request("GET", "/"))[0], traceId: "long-lived" })),
    ...at(2999, request("GET", "/")),
    { kind: "custom.thing", traceId: "order-1", timestamp, duration_ms: 0.5, on: true, list: [-1.25, null, "deep"] },
    { kind: "custom.thing", traceId: "order-12", timestamp: "1969-12-31T00:00:00.000Z", error: "Old" },
    { kind: "customer", traceId: "order-13", timestamp: "no time", duration_ms: -4, app: 5, entities: "none" },
    { kind: "customer", traceId: HOSTILE, timestamp, status: "error" },
  ];
}

/** Over a day long, so that it lies in several hours and partitions. */
export function seededRecords() {
  const shop = traffic({ seed: 7, events: 6000, faults: Object.values(FAULTS), faultRate: 0.1, gapMs: 60_000 });
  return [...[...shop].flat(), ...oddRecords()];
}

export function writeLog(records) {
  const path = join(tempDir(), "telemetry.jsonl");
  writeFileSync(path, toLines(records));
  return path;
}

export async function insert(options, records) {
  const sink = clickhouseSink({ ...options, maxQueueSize: records.length });
  for (const record of records) sink.write(JSON.stringify(record));
  await sink.close();
}

/** The query options of a file and of a new table on a cluster's nodes, which both hold the records. */
export async function inBoth(urls, table, records) {
  await createTables(urls, "--cluster", CLUSTER, "--table", table);
  await insert({ url: urls[0], table }, records);
  return [{ from: writeLog(records) }, { from: urls[0], table }];
}

const FILTERS = [
  { errors: true },
  { slowerThan: 200 },
  { since: START + 11.5 * 60 * MINUTE + 1, until: "2026-03-02T01:10:00.004Z" },
  { since: "2030-01-01" },
  { route: "post /checkout", slowerThan: "250ms" },
  { route: "/files/:id/raw" },
  { route: "(404, no route)", limit: 3 },
  { route: `PUT ${JSON.stringify(HOSTILE)}` },
  { route: HOSTILE, app: HOSTILE, entity: { id: HOSTILE, n: "7", "a=b": "c", absent: "" } },
  { entity: "a=b=c" },
  { kind: "job", errors: true },
  { kind: "custom" },
  { session: "s-1" },
];

const TEXTS = [
  ...["MAILBOX is", "stripe.com", "école straße", "😀", "\\n", "\n", '"x"', "u0001", "deep", HOSTILE],
  // Keys, punctuation and literals are no values. Numbers are.
  ...["traceId", "duration", '":"', "{", "true", "null", "-1.25", "1e+21", "503"],
];

async function all(records) {
  const lines = [];
  for await (const record of records) lines.push(JSON.stringify(record));
  return lines.sort();
}

/** `sources()` gives `{ file, table }`, the query options of two places that hold {@link seededRecords}. */
export function testSameAnswers(sources) {
  async function same(ask, options = {}) {
    const { file, table } = sources();
    const outcome = (source) => ask({ ...source, ...options }).catch(({ code, message }) => ({ code, message }));
    const [expected, actual] = await Promise.all([outcome(file), outcome(table)]);
    assert.deepEqual(actual, expected, `${ask.name} ${JSON.stringify(options)}`);
    return actual;
  }

  test("summary has the same counts, routes and findings of every type", async () => {
    const { findings, routes } = await same(summarize);
    const types = ["diagnostic", "failure", "job_failed", "job_stuck", "n+1", "retry", "slow", "web_vital"];
    assert.deepEqual([...new Set(findings.map(({ type }) => type))].sort(), types);
    assert.ok(routes.length > 10);
  });

  test("traces and errors are the same, and a record that was emitted twice counts twice", async () => {
    assert.ok((await same(listTraces, { limit: 5000 })).total > 1500);
    const { groups } = await same(listErrors);
    assert.equal(groups.find(({ title }) => title.includes("emitted twice")).count, 2);
  });

  test("trace is the same by id, by prefix and as the last", async () => {
    for (const { traceId } of (await summarize(sources().file)).findings) {
      assert.equal((await same(getTrace, { traceId })).traceId, traceId);
      await same(getTrace, { traceId: traceId.slice(0, 8).toUpperCase() });
    }
    for (const traceId of ["last", "order-1", "order-", "order-13", "none", HOSTILE]) await same(getTrace, { traceId });
  });

  for (const filter of FILTERS) {
    test(`every question has the same answer with ${JSON.stringify(filter)}`, async () => {
      for (const ask of [summarize, listTraces, listErrors, getTrace, searchEvents]) await same(ask, filter);
    });
  }

  test("search looks in the values alone, in any letter case", async () => {
    for (const text of TEXTS) await same(searchEvents, { text });
    await same(searchEvents, { text: "e", kind: "custom" });
    assert.equal((await same(searchEvents, { kind: "db", limit: 2500 })).events.length, 2500);
  });

  test("search folds letters beyond ASCII as it does in a file", async () => {
    for (const text of ["İstanbul", "DİYARBAKIR", "große", "ǆep", "5 ω", "ᾳ", "ΟΔΟΣ"]) {
      assert.equal((await same(searchEvents, { text })).total, 1, text);
    }
    // Their upper cases are "I" and "S", whose lower cases they are not.
    for (const text of ["ı", "ſ"]) assert.equal((await same(searchEvents, { text })).total, 0, text);
  });

  test("any piece of a record's JSON finds the same records", async () => {
    const lines = oddRecords().map((record) => [...JSON.stringify(record)]);
    const piece = fc.tuple(fc.constantFrom(...lines), fc.nat(400), fc.integer({ min: 1, max: 6 }))
      .map(([line, at, length]) => line.slice(at % line.length).slice(0, length).join(""));
    const until = START + 10 * MINUTE;
    const property = fc.asyncProperty(piece, async (text) => void await same(searchEvents, { text, until }));
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test("readEvents gives every record back as it was", async () => {
    assert.ok((await same((options) => all(readEvents(options)))).length > 6000);
  });
}

/** `urls()` gives the nodes of a cluster. */
export function testTail(urls) {
  test("tail prints what arrives after it started, once, even when it is late", async (t) => {
    const line = (message, ageMs = 0) => traceOf(log("info", message), { start: Date.now() - ageMs });
    const [, { table }] = await inBoth(urls(), "followed", line("news from before"));
    const tail = start([...CLI, "tail", "news", "--json", "--limit", "2", "--from", urls()[0], "--table", table]);
    t.after(() => tail.stop());
    await tail.printed(/waiting/);
    await insert({ url: urls()[0], table }, [...line("something else"), ...line("first news")]);
    await tail.printed(/first news/);
    await insert({ url: urls()[0], table }, line("late news", 600_000));
    const { stdout } = await tail.ended;
    assert.deepEqual(stdout.trim().split("\n").map((text) => JSON.parse(text).message), ["first news", "late news"]);
  });
}

/** `urls()` gives the nodes of a cluster. */
export function testWorkingDay(urls) {
  test("callers, routes' lines, awaited statements and long polls are the same", async () => {
    const [file, table] = await inBoth(urls(), "indirect_faults", indirectFaults());
    const summary = await summarize(table);
    assert.deepEqual(summary, await summarize(file));
    const titles = summary.findings.map(({ title }) => title).join("\n");
    for (const text of ["delete from items", "users.ts:2", "users.ts:3", "routes.ts:1", "routes.ts:2"]) {
      assert.ok(titles.includes(text), `${text}\n${titles}`);
    }
    assert.doesNotMatch(titles, /poll/);
  });

  test("crashes, hangs, states and the diff are the same, before and after each boundary", async () => {
    const [file, table] = await inBoth(urls(), "working_day", workingDay());
    const cases = [{}, { until: START + 90_000 }, { route: "/stuck" }, { app: "mailer" }, { errors: true }];
    for (const options of cases) {
      for (const ask of [summarize, compare, listTraces]) {
        const [expected, actual] = await Promise.all([file, table].map((source) => ask({ ...source, ...options })));
        assert.deepEqual(actual, expected, `${ask.name} ${JSON.stringify(options)}`);
      }
    }
    const changes = await compare(table);
    for (const list of ["new", "gone", "untried", "still", "routes"]) assert.ok(changes[list].length > 0, list);

    const { stdout } = await cli(["mark", "--json", "--from", table.from, "--table", table.table]);
    assert.deepEqual((await compare(table)).boundary, JSON.parse(stdout));
  });
}
