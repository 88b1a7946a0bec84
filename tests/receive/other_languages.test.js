// What the SDKs of other languages send. `python_sdk.jsonl` is from a Flask app on Python's SDK 1.40, with most of
// its libraries' frames taken out. Each private value in it starts with "hunter".

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { readEvents, summarize } from "@x/agent-telemetry/query";
import { logOf } from "../support/logs.js";
import { anyValue, keyValues, logsOf, otlpSpan, tracesOf } from "./receiver.js";

const pathOf = (name) => fileURLToPath(new URL(`./stacks/${name}`, import.meta.url));
const PYTHON = { from: pathOf("python_sdk.jsonl") };
const sent = (message) => ({ from: logOf(`${JSON.stringify(message)}\n`) });
const logged = (text) => sent(logsOf([{ severityNumber: 17, body: anyValue(text) }]));
const recordsOf = (source) => Array.fromAsync(readEvents(source));

test("each of a Python service's faults is one finding at its own line, though a span and a log both tell it", async () => {
  const { findings } = await summarize(PYTHON);
  const titles = Object.fromEntries(findings.map(({ site, title }) => [site.replace("/srv/billing/", ""), title]));
  assert.equal(findings.length, 5);
  assert.match(titles["app.py:21"], /db mysql users.insert failed.*Duplicate entry/);
  assert.match(titles["app.py:29"], /db postgres users.insert failed.*not-null constraint/);
  assert.match(titles["app.py:44"], /ExceptionGroup .* caused by ZeroDivisionError "division by zero"/);
  assert.match(titles["app.py:58"], /ValidationError "2 validation errors for User/);
  assert.match(titles["app.py:61"], /JSONDecodeError/);
});

test("its records hold no bound value, refused input or password, and no library's line as a site", async () => {
  const records = await recordsOf(PYTHON);
  assert.doesNotMatch(JSON.stringify(records), /hunter/);
  assert.deepEqual(records.flatMap(({ site }) => site ?? []), ["/srv/billing/app.py:62", "/srv/billing/app.py:63"]);
});

test("a traceback in a log's text is its exception, and keeps its frames beside a long message", async () => {
  const frames = 'Traceback (most recent call last):\n  File "/srv/a.py", line 3, in load\n    check(rows)\n';
  const source = logged(`import failed\n${frames}ValueError: bad rows\n${"  row is short\n".repeat(300)}`);
  const [{ message, exception }] = await recordsOf(source);
  assert.deepEqual([message, exception.name], ["import failed", "ValueError"]);
  assert.equal((await summarize(source)).findings[0].site, "/srv/a.py:3");
});

test("a Go panic fails its request, though the span has no status", async () => {
  const stack = readFileSync(pathOf("go_panic.txt"), "utf8");
  const thrown = keyValues({ "exception.type": "runtime.plainError", "exception.stacktrace": stack });
  const attributes = { "http.request.method": "GET", "url.path": "/cart" };
  const source = sent(
    tracesOf([otlpSpan({ kind: "server", attributes, events: [{ name: "exception", attributes: thrown }] })]),
  );
  assert.equal((await recordsOf(source))[0].error, "runtime.plainError");
  assert.equal((await summarize(source)).findings[0].site, "/srv/shop/store/store.go:8");
});

test("a JVM library that no list knows is not taken for the app, below it or as a filter around it", async () => {
  const stack = readFileSync(pathOf("java_library.txt"), "utf8");
  const stacktrace = `${stack}\tat io.sentry.spring.SentryFilter.doFilter(SentryFilter.java:71)\n`;
  const { findings } = await summarize(sent(tracesOf([otlpSpan({ thrown: { stacktrace } })])));
  assert.equal(findings[0].site, "com/acme/shop/Shop.java:21");
});

test("secrets and refused input as Go and Spring print them are left out", async () => {
  for (
    const shape of [
      "user {Name:ann Password:§ Age:7}",
      "headers map[Accept:[*/*] X-Auth-Token:§]",
      "open root:§@tcp(db:3306)/shop",
    ]
  ) {
    const [{ message }] = await recordsOf(logged(shape.replace("§", "hunter")));
    assert.equal(message, shape.replace("§", "[redacted]"));
  }
  const [{ message }] = await recordsOf(logged("on field 'pin': rejected value [hunter]; codes [Size]"));
  assert.equal(message, "on field 'pin': rejected value [?]; codes [Size]");
});

test("a traceback with long runs of blank lines or of a message's opening is read to its end", async () => {
  for (const piece of ["\n", "\n  ", '(1, "\n']) {
    const stacktrace = `Traceback (most recent call last):\n  File "/srv/a.py", line 1\nE: ${piece.repeat(1e6)}x`;
    assert.equal((await recordsOf(sent(tracesOf([otlpSpan({ thrown: { stacktrace } })]))))[0].error, "E");
  }
});
