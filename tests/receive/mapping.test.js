// What becomes of a span or a log, read from a file of OTLP JSON as `receive` would store it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { getTrace, readEvents, summarize } from "@x/agent-telemetry/query";
import { folderOf, logOf } from "../support/logs.js";
import { cli } from "../support/processes.js";
import { SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { anyValue, keyValues, logsOf, otlpSpan, tracesOf } from "./receiver.js";

const EMAIL = "ada@shop.test";
const fileOf = (...exports) => logOf(exports.map((each) => `${JSON.stringify(each)}\n`).join(""));
const recordsIn = (...exports) => Array.fromAsync(readEvents({ from: fileOf(...exports) }));
const idOf = (number) => number.toString(16).padStart(16, "0");

/** A span's record, without what every record has. */
async function fieldsOf(span) {
  const records = await recordsIn(tracesOf([otlpSpan(span)]));
  const {
    traceId: _,
    spanId: __,
    timestamp: ___,
    duration_ms: ____,
    app: _____,
    ...fields
  } = records.at(-1);
  return fields;
}

test("a span has its ids, time and service, and its events are logs under it", async () => {
  const events = [{
    name: "cache miss",
    timeUnixNano: "1800000000005000000",
    attributes: keyValues({ size: 3 }),
  }];
  const links = [{ traceId: "a".repeat(32), spanId: idOf(9) }];
  const attributes = { ratio: 0.5, list: ["a"], password: "hunter2" };
  const span = otlpSpan({
    traceId: TRACE_ID.toUpperCase(),
    parentSpanId: idOf(1),
    attributes,
    events,
    links,
  });
  const service = { app: "billing", env: "prod", version: "1.2" };
  assert.deepEqual(
    await recordsIn(
      tracesOf([span], {
        "service.version": "1.2",
        "deployment.environment": "prod",
      }),
    ),
    [
      {
        kind: "log",
        traceId: TRACE_ID,
        parentSpanId: SPAN_ID,
        timestamp: "2027-01-15T08:00:00.005Z",
        ...service,
        level: "info",
        message: "cache miss",
        attrs: { size: 3 },
      },
      {
        kind: "span",
        traceId: TRACE_ID,
        spanId: SPAN_ID,
        parentSpanId: idOf(1),
        timestamp: "2027-01-15T08:00:00.012Z",
        ...service,
        duration_ms: 12.5,
        name: "work",
        status: "success",
        attrs: { ...attributes, password: "[redacted]" },
        links,
      },
    ],
  );
});

/** For each record, the kind of its span and that span's attributes, by their current names and by older ones. */
const CONVENTIONS = [
  [
    {
      kind: "http.request",
      method: "GET",
      path: "/users/7",
      route: "/users/{id}",
      status: 503,
      error: "HTTP 503",
    },
    "server",
    {
      "http.request.method": "GET",
      "url.path": "/users/7",
      "url.query": EMAIL,
      "http.route": "/users/{id}",
      "http.response.status_code": 503,
    },
    {
      "http.method": "GET",
      "http.target": `/users/7?to=${EMAIL}`,
      "http.route": "GET /users/{id}",
      "http.status_code": "503",
    },
    {
      "http.method": "GET",
      "http.url": `http://shop/users/7?to=${EMAIL}`,
      "http.route": "users/{id}",
      "http.status_code": 503,
    },
  ],
  [
    {
      kind: "external.call",
      service: "pay.test",
      operation: "POST /v1/pay",
      port: 8443,
      httpStatus: 402,
      status: "error",
      error: "HTTP 402",
    },
    "client",
    {
      "http.request.method": "POST",
      "url.full": `https://me:pw@pay.test:8443/v1/pay?to=${EMAIL}`,
      "http.response.status_code": 402,
    },
    {
      "http.method": "POST",
      "net.peer.name": "pay.test",
      "net.peer.port": 8443,
      "http.target": "/v1/pay",
      "http.status_code": 402,
    },
  ],
  [
    {
      kind: "db.query",
      provider: "postgres",
      model: "users",
      operation: "select",
      statement: "SELECT * FROM users WHERE email = ?",
      status: "success",
    },
    "client",
    {
      "db.system.name": "postgresql",
      "db.query.text": `SELECT * FROM users WHERE email = '${EMAIL}'`,
    },
    {
      "db.system.name": "postgresql",
      "db.query.text": "SELECT * FROM users WHERE email = $1",
      "db.query.parameter.0": EMAIL,
    },
    {
      "db.system": "postgresql",
      "db.statement": "SELECT * FROM users WHERE email = $1",
      "db.postgresql.values": [EMAIL],
    },
  ],
  [
    {
      kind: "db.query",
      provider: "redis",
      operation: "set",
      status: "success",
    },
    "client",
    { "db.system.name": "redis", "db.query.text": `SET user:${EMAIL} 1` },
    { "db.system": "redis", "db.statement": `set user:${EMAIL} 1` },
  ],
  [
    {
      kind: "db.query",
      provider: "mongodb",
      model: "users",
      operation: "find",
      status: "success",
    },
    "client",
    {
      "db.system.name": "mongodb",
      "db.operation.name": "find",
      "db.collection.name": "users",
      "db.query.text": `{"to":"${EMAIL}"}`,
    },
    {
      "db.system": "mongodb",
      "db.operation": "find",
      "db.mongodb.collection": "users",
      "db.statement": `{"to":"${EMAIL}"}`,
    },
  ],
  [
    { kind: "job.dispatch", eventName: "mail", status: "success" },
    "producer",
    {
      "messaging.destination.name": "mail",
      "messaging.operation.type": "send",
    },
    { "messaging.destination": "mail" },
  ],
  [
    { kind: "job.end", functionId: "mail", runId: "m-1", status: "success" },
    "consumer",
    {
      "messaging.destination.name": "mail",
      "messaging.operation.type": "process",
      "messaging.message.id": "m-1",
    },
    {
      "messaging.destination": "mail",
      "messaging.operation": "process",
      "messaging.message_id": "m-1",
    },
  ],
  [
    {
      kind: "llm.call",
      provider: "openai",
      model: "small",
      inputTokens: 9,
      outputTokens: 0,
      status: "success",
    },
    "client",
    {
      "gen_ai.provider.name": "openai",
      "gen_ai.request.model": "small",
      "gen_ai.usage.input_tokens": 9,
      "gen_ai.usage.output_tokens": 0,
      "gen_ai.input.messages": EMAIL,
    },
    {
      "gen_ai.system": "openai",
      "gen_ai.request.model": "small",
      "gen_ai.usage.prompt_tokens": 9,
      "gen_ai.usage.completion_tokens": 0,
      "gen_ai.prompt.0.content": EMAIL,
    },
  ],
  [
    {
      kind: "llm.tool",
      name: "search",
      status: "success",
      site: "/srv/tools.py:4",
    },
    "internal",
    {
      "gen_ai.tool.name": "search",
      "gen_ai.tool.call.arguments": EMAIL,
      "code.file.path": "/srv/tools.py",
      "code.line.number": 4,
    },
    {
      "gen_ai.tool.name": "search",
      "code.filepath": "/srv/tools.py",
      "code.lineno": 4,
    },
  ],
];

for (const [expected, kind, ...spellings] of CONVENTIONS) {
  test(
    `${expected.provider ?? ""} ${expected.kind} is read from current and older names`.trim(),
    async () => {
      for (const attributes of spellings) {
        assert.deepEqual(await fieldsOf({ kind, attributes }), expected);
      }
    },
  );
}

test("a 4xx is no failure of the server, whatever its span says", async () => {
  const attributes = {
    "http.method": "GET",
    "http.target": "/x",
    "http.status_code": 404,
  };
  const request = await fieldsOf({
    kind: "server",
    attributes,
    status: { code: 2 },
  });
  assert.deepEqual(request, {
    kind: "http.request",
    method: "GET",
    path: "/x",
    status: 404,
  });
});

test("waiting for messages, preparing and a quick connection are no work of their own", async () => {
  const spans = [
    {
      kind: "consumer",
      attributes: {
        "messaging.system": "kafka",
        "messaging.operation": "receive",
      },
    },
    {
      kind: "client",
      name: "sql.conn.prepare",
      attributes: { "db.system": "mysql", "db.statement": "SELECT 1" },
    },
    {
      kind: "client",
      name: "pg.connect",
      attributes: { "db.system": "postgresql" },
    },
  ];
  for (const span of spans) assert.equal((await fieldsOf(span)).kind, "span");
  assert.equal(
    (await fieldsOf({ ...spans[2], name: "pg-pool.connect" })).operation,
    "connect",
  );
});

test("work that two layers traced counts once", async () => {
  const request = {
    "http.request.method": "GET",
    "url.path": "/users/7",
    "http.response.status_code": 200,
  };
  const query = {
    "db.system": "postgresql",
    "db.statement": "SELECT 1 FROM users",
  };
  const layers = [
    ["server", request],
    ["server", { ...request, "http.route": "/users/:id" }],
    ["client", query],
    ["client", query],
  ];
  const spans = layers.map(([kind, attributes], at) =>
    otlpSpan({ kind, attributes, spanId: idOf(at + 1), parentSpanId: idOf(at) })
  );
  const records = await recordsIn(tracesOf(spans));
  assert.deepEqual(records.map(({ kind }) => kind), [
    "span",
    "http.request",
    "span",
    "db.query",
  ]);
  const { routes } = await summarize({ from: fileOf(tracesOf(spans)) });
  assert.deepEqual(routes.map(({ name, count }) => [name, count]), [[
    "GET /users/:id",
    1,
  ]]);
});

test("middleware folds away in a tree, unless it failed or took the time", async () => {
  const middleware = (number, name, fromMs, toMs, more) =>
    otlpSpan({
      name: `middleware - ${name}`,
      spanId: idOf(number),
      parentSpanId: SPAN_ID,
      startTimeUnixNano: String(1800000000000000000n + BigInt(fromMs * 1e6)),
      endTimeUnixNano: String(1800000000000000000n + BigInt(toMs * 1e6)),
      ...more,
    });
  const attributes = {
    "http.request.method": "GET",
    "url.path": "/",
    "http.response.status_code": 200,
  };
  const from = fileOf(tracesOf([
    middleware(1, "cors", 0, 1),
    middleware(2, "sluggish", 1, 500),
    middleware(3, "broken", 500, 501, {
      thrown: { type: "TypeError", message: "no" },
    }),
    middleware(4, "wrapper", 501, 1000),
    middleware(5, "", 502, 999, { name: "render", parentSpanId: idOf(4) }),
    middleware(6, "", 0, 1000, {
      name: "GET",
      kind: "server",
      attributes,
      spanId: SPAN_ID,
      parentSpanId: "",
    }),
  ]));
  const { stdout } = await cli(["trace", "last", "--from", from]);
  assert.deepEqual(stdout.match(/^ *span .*?(?= \d)/gm), [
    '  span "middleware - sluggish"',
    '  span "middleware - broken"',
    "  span render",
  ]);
  assert.equal((await getTrace({ from })).roots[0].children.length, 4);
});

test("a log has its level, message, span and line", async () => {
  const timeUnixNano = "1800000000000000000";
  const logs = [
    {
      timeUnixNano,
      severityNumber: 17,
      traceId: TRACE_ID,
      spanId: SPAN_ID,
      body: anyValue(`GET https://x.test/a?to=${EMAIL} failed`),
      attributes: keyValues({ "code.filepath": "/srv/a.py", "code.lineno": 3 }),
    },
    {
      observedTimeUnixNano: timeUnixNano,
      severityText: "WARNING",
      body: anyValue({ message: "low", left: 2 }),
    },
    {
      timeUnixNano,
      severityNumber: 1,
      body: anyValue(`SELECT * FROM users WHERE email = '${EMAIL}'`),
    },
    {
      timeUnixNano,
      eventName: "gen_ai.user.message",
      body: anyValue({ content: EMAIL }),
    },
  ];
  const records = await recordsIn(logsOf(logs));
  assert.deepEqual(records.map(({ level, message }) => [level, message]), [
    ["error", "GET https://x.test/a failed"],
    ["warn", "low"],
    ["debug", "SELECT * FROM users WHERE email = ?"],
    ["info", "gen_ai.user.message"],
  ]);
  assert.deepEqual([
    records[0].traceId,
    records[0].parentSpanId,
    records[0].site,
  ], [TRACE_ID, SPAN_ID, "/srv/a.py:3"]);
  assert.equal(records[1].attrs.left, 2);
  assert.equal(new Set(records.map(({ traceId }) => traceId)).size, 4);
  assert.doesNotMatch(JSON.stringify(records), /ada@/);
  assert.equal((await summarize({ from: fileOf(logsOf(logs)) })).events, 4);
});

const stackIn = (name) => readFileSync(new URL(`./stacks/${name}.txt`, import.meta.url), "utf8");
const GO_PANIC = `goroutine 21 [running]:
go.opentelemetry.io/otel/sdk/trace.recordStackTrace()
\t/go/pkg/mod/go.opentelemetry.io/otel/sdk@v1.38.0/trace/span.go:590 +0x2b
main.recoverer.func1.1()
\t/srv/stock/main.go:30 +0x8c
panic({0x7c2e40?, 0xc000018300?})
\t/usr/local/go/src/runtime/panic.go:785 +0x132
strings.Repeat({0x81f0a2, 0x1}, 0xffffffffffffffff)
\t/usr/local/go/src/strings/strings.go:624 +0x585
stock/shelves.(*Shelf).Label(...)
\t/srv/stock/shelves/shelf.go:17
net/http.HandlerFunc.ServeHTTP(0x0?, {0x8d1a30?, 0xc0000e4000?}, 0x0?)
\t/usr/local/go/src/net/http/server.go:2220 +0x29`;
const DEEP_IN_A_LIBRARY = "\tat org.hibernate.engine.Loader.load(Loader.java:120)\n".repeat(300);

for (
  const [language, stacktrace, line] of [
    [
      "Python, with a cause",
      stackIn("python_cause"),
      "/srv/billing/billing.py:9 (total)",
    ],
    [
      "Python, while it handled another",
      stackIn("python_context"),
      "/srv/billing/billing.py:23 (context)",
    ],
    [
      "Python, below SQLAlchemy",
      stackIn("python_sqlalchemy"),
      "/srv/billing/billing.py:30 (sign_up)",
    ],
    ["Java", stackIn("java"), "com/shop/Orders.java:7 (Orders.quantity)"],
    [
      "Java, deep in a library",
      `a.B: no\n${DEEP_IN_A_LIBRARY}\tat app//com.shop.Cart.load(Cart.java:8)`,
      "com/shop/Cart.java:8",
    ],
    ["Go", GO_PANIC, "/srv/stock/shelves/shelf.go:17"],
  ]
) {
  test(`a finding names the app's own line in ${language}`, async () => {
    const message = /IntegrityError: ([^]*)\n/.exec(stacktrace)?.[1] ?? "no";
    const from = fileOf(
      tracesOf([
        otlpSpan({ thrown: { type: "Failure", message, stacktrace } }),
      ]),
    );
    const [{ title }] = (await summarize({ from })).findings;
    assert.ok(title.includes(`at ${line}`), title);
    assert.doesNotMatch(
      JSON.stringify(await getTrace({ from })),
      /ada@shop.test'}]|\(ada@|\[SQL: [^\]]*gold/,
    );
  });
}

test("a file may be gzipped, printed over many lines, torn, or have lines of megabytes", async () => {
  const spans = Array.from(
    { length: 3000 },
    (_, at) => otlpSpan({ spanId: idOf(at + 1), name: "é".repeat(200) }),
  );
  const [large, small] = [tracesOf(spans), tracesOf([otlpSpan()])];
  const lines = [{ resourceMetrics: [] }, large, small].map((each) => JSON.stringify(each)).join("\r\n");
  const dir = folderOf({
    "lines.json": lines,
    "lines.json.gz": gzipSync(lines),
    "printed.json": [large, small].map((each) => JSON.stringify(each, null, 2))
      .join("\n"),
    "torn.json": `${lines}\n${JSON.stringify(small).slice(0, 90)}`,
  });
  for (
    const name of ["lines.json", "lines.json.gz", "printed.json", "torn.json"]
  ) {
    const { events, skippedLines } = await summarize({ from: join(dir, name) });
    assert.deepEqual([name, events, skippedLines], [
      name,
      3001,
      name === "torn.json" ? 1 : 0,
    ]);
  }
});

/** The findings' titles for one request that ran `spans`, and was answered with `status`. */
async function findingsOfRequest(status, ...spans) {
  const attributes = { "http.method": "POST", "http.route": "/users", "http.status_code": status };
  const within = spans.map((span, at) => otlpSpan({ spanId: idOf(at + 1), parentSpanId: SPAN_ID, ...span }));
  const from = fileOf(tracesOf([...within, otlpSpan({ kind: "server", attributes })]));
  return (await summarize({ from })).findings.map(({ title }) => title);
}

const failedQuery = (system, type, message) => ({
  kind: "client",
  attributes: { "db.system": system, "db.statement": "insert into users values (?)" },
  thrown: { type, message },
});

test("a name that is taken is harmless where it is answered 409, and is not stored, in each driver's words", async () => {
  const taken = [
    [
      "postgresql",
      "UniqueViolation",
      `duplicate key value violates unique constraint "u"\nDETAIL:  Key (e)=(${EMAIL})`,
    ],
    ["postgresql", "*pq.Error", 'pq: duplicate key value violates unique constraint "u"'],
    ["mysql", "pymysql.err.IntegrityError", `(1062, "Duplicate entry '${EMAIL}' for key 'users.email'")`],
    ["mssql", "SQLServerException", `Violation of UNIQUE KEY constraint 'u'. The duplicate key value is (${EMAIL}).`],
    ["h2", "JdbcSQLException", `Unique index or primary key violation: "U ON PUBLIC.USERS(E) VALUES ( '${EMAIL}' )"`],
  ];
  for (const [system, type, message] of taken) {
    assert.deepEqual(await findingsOfRequest(409, failedQuery(system, type, message)), []);
    assert.equal((await findingsOfRequest(500, failedQuery(system, type, message))).length, 1);
    const records = await recordsIn(tracesOf([otlpSpan({ thrown: { type, message } })]));
    assert.ok(!JSON.stringify(records).includes(EMAIL), message);
  }
});

test("a lookup that finds nothing is harmless, and a mistake is not, even where it is answered 404", async () => {
  const call = (attributes) => ({ kind: "client", attributes, status: { code: 2, message: "no such thing" } });
  const harmless = [
    failedQuery("postgresql", "*errors.errorString", "sql: no rows in result set"),
    call({ "rpc.system": "grpc", "rpc.grpc.status_code": 5 }),
    call({ "rpc.system.name": "grpc", "rpc.response.status_code": "NOT_FOUND" }),
    call({ "rpc.system": "aws-api", "http.status_code": 404 }),
  ];
  for (const span of harmless) assert.deepEqual(await findingsOfRequest(404, span), []);
  const faults = [
    [call({ "rpc.system": "grpc", "rpc.grpc.status_code": 14 }), /no such thing/],
    [{ thrown: { type: "AttributeError", message: "no attribute 'x'" } }, /^AttributeError/],
    [failedQuery("mysql", "OperationalError", `(1054, "Unknown column 'e' in 'field list'")`), /Unknown column 'e'/],
  ];
  for (const [span, title] of faults) assert.match((await findingsOfRequest(404, span))[0], title);
});

test("a gRPC server's refusal is no failure, and its own fault is one", async () => {
  const served = async (code) => {
    const attributes = { "rpc.system": "grpc", "rpc.grpc.status_code": code };
    const { status, error } = await fieldsOf({ kind: "server", attributes, status: { code: code ? 2 : 0 } });
    return [status, error];
  };
  assert.deepEqual(await Promise.all([0, 6, 13].map(served)), [[200, undefined], [409, undefined], [500, "HTTP 500"]]);
});

test("Django's regular expressions read as routes, and OpenInference's prompts are left out", async () => {
  const attributes = { "http.method": "GET", "http.route": "^users/(?P<pk>[^/.]+)/$" };
  assert.equal((await fieldsOf({ kind: "server", attributes })).route, "/users/<pk>/");
  const kind = { "openinference.span.kind": "LLM" };
  assert.deepEqual((await fieldsOf({ attributes: { ...kind, "input.value": "a", "output.value": "b" } })).attrs, kind);
});

test("SQLAlchemy's span and its driver's beside it are one query", async () => {
  const attributes = { "db.system": "postgresql", "db.statement": "select 1" };
  const query = (id, start, end) =>
    otlpSpan({ spanId: idOf(id), parentSpanId: SPAN_ID, attributes, startTimeUnixNano: start, endTimeUnixNano: end });
  const scoped = (name, ...spans) => ({ scope: { name: `opentelemetry.instrumentation.${name}` }, spans });
  const scopeSpans = [scoped("psycopg2", query(1, 20, 30), query(2, 50, 60)), scoped("sqlalchemy", query(3, 10, 40))];
  const records = await recordsIn({ resourceSpans: [{ scopeSpans }] });
  assert.deepEqual(records.map(({ kind }) => kind), ["db.query", "db.query", "span"]);
});
