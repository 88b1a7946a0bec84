// What `receive` answers, and what it stores of it.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { request } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { gzipSync } from "node:zlib";
import { createTelemetrySync, fileSink } from "@x/agent-telemetry";
import { otlpSink } from "@x/agent-telemetry/otlp";
import { listErrors, summarize } from "@x/agent-telemetry/query";
import fc from "fast-check";
import definitions from "otlp-definitions/build/src/generated/root.js";
import { EVERY_KIND } from "../sinks/every_kind.js";
import { readLog, tempDir } from "../support/files.js";
import { cli } from "../support/processes.js";
import { ROOT, RUNTIMES } from "../support/runtimes.js";
import { SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { anyValue, keyValues, logsOf, otlpSpan, startReceive, tracesOf } from "./receiver.js";

const { trace, logs } = definitions.opentelemetry.proto.collector;
const PROTOBUF = { "content-type": "application/x-protobuf" };
const GZIP = { "content-encoding": "gzip" };
const ONE_SPAN = JSON.stringify(tracesOf([otlpSpan()]));

let receiver;
before(async () => receiver = await startReceive());
after(() => receiver?.stop());

function send(
  body,
  headers,
  { path = "/v1/traces", method = "POST", url = receiver.url } = {},
) {
  return new Promise((resolve, reject) => {
    const options = {
      method,
      headers: { "content-type": "application/json", ...headers },
      agent: false,
    };
    request(url + path, options, async (response) => {
      resolve({
        status: response.statusCode,
        headers: response.headers,
        body: await buffer(response),
      });
    }).on("error", reject).end(body);
  });
}

/** By the official message definitions. */
function asProtobuf(message) {
  const Request = message.resourceSpans ? trace.v1.ExportTraceServiceRequest : logs.v1.ExportLogsServiceRequest;
  const withBytes = JSON.parse(
    JSON.stringify(message),
    (key, value) => /^(trace|span|parentSpan)Id$/.test(key) ? Buffer.from(value, "hex") : value,
  );
  return Request.encode(Request.fromObject(withBytes)).finish();
}

/** The records that `action` adds to the log. */
async function storedBy(action, { logDir } = receiver) {
  const earlier = readLog(logDir).length;
  await action();
  return readLog(logDir).slice(earlier);
}

const VALUES = {
  zero: 0,
  below: -5,
  no: false,
  half: 0.5,
  text: "naïve ☃",
  list: [1, "a"],
  map: { deep: true },
};
const TRACES = tracesOf([otlpSpan({
  kind: "client",
  parentSpanId: "00000000000000ab",
  attributes: VALUES,
  thrown: { type: "Timeout", message: "late" },
  links: [{ traceId: TRACE_ID, spanId: SPAN_ID }],
})]);
const LOGS = logsOf([{
  timeUnixNano: "1800000000000000000",
  severityNumber: 13,
  traceId: TRACE_ID,
  spanId: SPAN_ID,
  body: anyValue("low"),
  attributes: keyValues(VALUES),
}]);

async function assertEveryEncoding(running) {
  for (const [path, message] of [["/v1/traces", TRACES], ["/v1/logs", LOGS]]) {
    const [json, bytes] = [JSON.stringify(message), asProtobuf(message)];
    const ways = [[json], [gzipSync(json), GZIP], [bytes, PROTOBUF], [
      gzipSync(bytes),
      { ...PROTOBUF, ...GZIP },
    ]];
    const records = await storedBy(async () => {
      for (const [body, headers] of ways) {
        const answer = await send(body, headers, { path, url: running.url });
        const expected = headers?.["content-type"] ? ["application/x-protobuf", ""] : ["application/json", "{}"];
        assert.deepEqual([
          answer.status,
          answer.headers["content-type"],
          String(answer.body),
        ], [200, ...expected]);
      }
    }, running);
    assert.deepEqual(records[0].attrs, VALUES);
    assert.deepEqual(records, ways.map(() => records[0]));
  }
}

const BOMB = gzipSync(Buffer.alloc(200_000_000, " "), { level: 1 });

test("protobuf and JSON, plain and gzipped, give the same records", () => assertEveryEncoding(receiver));

for (const runtime of ["deno", "bun", "node20"]) {
  test(`it receives and refuses on ${runtime} too`, async (t) => {
    const running = await startReceive({
      command: [...RUNTIMES[runtime], join(ROOT, "cli.ts")],
    });
    t.after(() => running.stop());
    await assertEveryEncoding(running);
    assert.equal((await send(BOMB, GZIP, running)).status, 413);
    assert.equal((await running.stop()).code, 0);
  });
}

test("metrics are accepted and not kept, which is said once", async () => {
  const path = "/v1/metrics";
  const records = await storedBy(async () => {
    assert.equal(
      (await send('{"resourceMetrics":[{}]}', {}, { path })).status,
      200,
    );
    assert.equal(
      (await send(Buffer.of(10, 0), PROTOBUF, { path })).status,
      200,
    );
  });
  assert.deepEqual(records, []);
  await receiver.printed(/metrics are accepted, but none are kept/);
  assert.equal(receiver.stderr.match(/none are kept/g).length, 1);
});

test("a span without valid ids is a partial success, and the others are stored", async () => {
  const message = tracesOf([
    otlpSpan({ traceId: "00".repeat(16) }),
    otlpSpan({ spanId: "ab" }),
    otlpSpan(),
  ]);
  const records = await storedBy(async () => {
    assert.equal(
      JSON.parse((await send(JSON.stringify(message))).body).partialSuccess
        .rejectedSpans,
      "2",
    );
    const { body } = await send(asProtobuf(message), PROTOBUF);
    assert.equal(
      Number(
        trace.v1.ExportTraceServiceResponse.decode(body).partialSuccess
          .rejectedSpans,
      ),
      2,
    );
  });
  assert.equal(records.length, 2);
});

test("what is refused gets its status and a reason, and nothing is stored", async () => {
  const emptyMessages = Buffer.alloc(10_000_000, Buffer.of(10, 0));
  const refusals = [
    [400, '{"resourceSpans":[{"secret":"hunter2'],
    [400, "[]"],
    [400, '{"resourceSpans":5}'],
    [400, JSON.stringify(LOGS)],
    [400, asProtobuf(TRACES).subarray(0, 60), PROTOBUF],
    [400, ONE_SPAN, GZIP],
    [403, ONE_SPAN, { origin: "https://other.test" }],
    [403, ONE_SPAN, { origin: "null" }],
    [403, ONE_SPAN, { host: "other.test" }],
    [403, ONE_SPAN, { host: "127.0.0.1.other.test" }],
    [404, ONE_SPAN, {}, { path: "/" }],
    [405, undefined, {}, { method: "GET" }],
    [413, BOMB, GZIP],
    [413, Buffer.alloc(22_000_000, " ")],
    [413, Buffer.alloc(22_000_000, " "), { "transfer-encoding": "chunked" }],
    [413, gzipSync(`{"resourceSpans":[${"{},".repeat(5_000_000)}{}]}`), GZIP],
    [413, gzipSync(emptyMessages), { ...PROTOBUF, ...GZIP }],
    [413, JSON.stringify(logsOf(Array(400_000).fill({}))), {}, { path: "/v1/logs" }],
    [415, ONE_SPAN, { "content-type": "text/plain" }],
    [415, ONE_SPAN, { "content-encoding": "br" }],
  ];
  const records = await storedBy(async () => {
    for (const [at, [status, ...rest]] of refusals.entries()) {
      const answer = await send(...rest);
      assert.deepEqual([at, answer.status], [at, status]);
      assert.match(String(answer.body), /[A-Z]\S+ .+\./);
      assert.doesNotMatch(String(answer.body), /hunter2/);
    }
  });
  assert.deepEqual(records, []);
  assert.equal((await send(ONE_SPAN)).status, 200);
});

test("a value of any type in any place costs no more than its span", async () => {
  const pathsIn = (value) =>
    Object(value) === value
      ? Object.keys(value).flatMap((
        key,
      ) => [[key], ...pathsIn(value[key]).map((path) => [key, ...path])])
      : [];
  for (const [path, message] of [["/v1/traces", TRACES], ["/v1/logs", LOGS]]) {
    const places = fc.constantFrom(
      ...pathsIn(message).filter((place) => place.length > 2),
    );
    const values = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constantFrom({ toString: 1, valueOf: 1 }, 1e300, "9".repeat(20)),
    );
    const property = fc.asyncProperty(places, values, async (place, value) => {
      const changed = structuredClone(message);
      place.slice(0, -1).reduce(
        (outer, key) => outer[key],
        changed,
      )[place.at(-1)] = value;
      assert.equal(
        (await send(JSON.stringify(changed), {}, { path })).status,
        200,
      );
    });
    await fc.assert(property, { seed: 3, numRuns: 400 });
  }
  assert.equal((await summarize({ from: receiver.logDir })).skippedLines, 0);
});

test("another host needs a token, which then replaces the check of Host", async (t) => {
  const refused = await cli(["receive", "--host", "0.0.0.0", "--port", "0"], {
    env: { AGENT_TELEMETRY_TOKEN: "" },
  });
  assert.deepEqual(
    [refused.code, /AGENT_TELEMETRY_TOKEN/.test(refused.stderr)],
    [2, true],
  );

  const guarded = await startReceive({
    env: { AGENT_TELEMETRY_TOKEN: "s3cret" },
  });
  t.after(() => guarded.stop());
  const authorization = "Bearer s3cret";
  const cases = [[401, {}], [401, { authorization: "Bearer s3cre" }], [200, {
    authorization,
    host: "box.test",
  }], [403, { authorization, origin: "https://other.test" }]];
  for (const [status, headers] of cases) {
    assert.equal((await send(ONE_SPAN, headers, guarded)).status, status);
  }
  assert.equal(readLog(guarded.logDir).length, 1);
});

test("a port that is taken is named", async () => {
  const { code, stderr } = await cli([
    "receive",
    "--port",
    new URL(receiver.url).port,
    "--log-dir",
    tempDir(),
  ]);
  assert.deepEqual([code, /Can't listen on port \d+/.test(stderr)], [1, true]);
});

test("a round trip through otlpSink gives the same records and findings as the file", async (t) => {
  const running = await startReceive();
  t.after(() => running.stop());
  const logDir = tempDir();
  const telemetry = createTelemetrySync({
    app: "shop",
    sinks: [fileSink({ logDir }), otlpSink({ endpoint: running.url })],
  });
  const refused = Object.assign(new Error("refused"), { code: "ECONNREFUSED" });
  const query = {
    kind: "db.query",
    provider: "postgres",
    operation: "select",
    model: "users",
    statement: "SELECT ? FROM users",
    rows: 1,
    status: "success",
    duration_ms: 1,
    site: "src/a.ts:1:2",
  };
  const records = [
    ...EVERY_KIND.filter(({ kind }) => kind !== "metric"),
    ...Array(12).fill(query),
    {
      ...query,
      provider: "prisma",
      operation: "findMany",
      statement: undefined,
      status: "error",
      error: "HTTP 409",
      errorCode: "P2002",
    },
    {
      kind: "external.call",
      service: "CACHE",
      operation: "get",
      status: "error",
      error: "TypeError",
      exception: new TypeError("fetch failed", { cause: refused }),
      duration_ms: 2,
    },
    {
      kind: "span",
      name: "click",
      status: "error",
      error: "RangeError",
      exception: new RangeError("far", { cause: new Error("why") }),
      source: "browser",
      sessionId: "s",
      entities: { userId: "7" },
      attrs: { page: "/a", name: "b" },
      duration_ms: 1,
    },
    { kind: "custom.import", name: "users", rows: 5, duration_ms: 3 },
    {
      kind: "job.start",
      functionId: "never-ends",
      runId: "r",
      timestamp: "2020-01-01T00:00:00.000Z",
    },
    {
      kind: "diagnostic",
      code: "events_dropped",
      message: "Some were.",
      count: 3,
    },
    { kind: "process.crash", pid: 7, error: "Error", exception: refused },
    {
      kind: "http.pending",
      method: "GET",
      path: "/hang",
      waited_ms: 5000,
      waitingFor: "db",
    },
    {
      kind: "http.request",
      method: "POST",
      path: "/slow",
      status: 422,
      detail: "no name",
      ttfb_ms: 2500,
      duration_ms: 3000,
    },
  ];
  const idOf = (at) => (at + 1).toString(16).padStart(16, "0");
  records.forEach((record, at) => {
    const hasId = record.duration_ms || /^(job|http)\./.test(record.kind);
    telemetry.emit({
      traceId: TRACE_ID,
      spanId: hasId && idOf(at),
      parentSpanId: at > 0 && idOf(0),
      ...record,
    });
  });
  await telemetry.close();

  const inOrder = (dir) => readLog(dir).sort((a, b) => `${a.spanId}${a.kind}`.localeCompare(`${b.spanId}${b.kind}`));
  assert.deepEqual(inOrder(running.logDir), inOrder(logDir));
  const summary = await summarize({ from: logDir });
  assert.ok(summary.findings.length >= 5);
  assert.deepEqual(await summarize({ from: running.logDir }), summary);
  assert.deepEqual(
    await listErrors({ from: running.logDir }),
    await listErrors({ from: logDir }),
  );
});
