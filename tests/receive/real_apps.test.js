// OpenTelemetry's own Node distribution and Deno's, on real apps.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { createTelemetrySync } from "@x/agent-telemetry";
import { createTracedFetch } from "@x/agent-telemetry/fetch";
import { getTrace, listTraces, searchEvents, summarize } from "@x/agent-telemetry/query";
import { startPostgres } from "../support/databases.js";
import { readLog, readLogText, tempDir } from "../support/files.js";
import { CLI, cli, start } from "../support/processes.js";
import { ROOT, RUNTIMES } from "../support/runtimes.js";
import { listen } from "../support/servers.js";
import { logWhen, startReceive } from "./receiver.js";

const APPS = join(ROOT, "tests/receive/apps");
const WITH_SDK = [
  ...RUNTIMES.node24,
  "--require",
  "@opentelemetry/auto-instrumentations-node/register",
  "shop.cjs",
];
const DENO = [...RUNTIMES.deno, "deno_server.js"];
const QUERY = "?email=ada@shop.test";
const PATHS = [
  `/orders/7${QUERY}`,
  "/bugs/a",
  "/bugs/b",
  "/bugs/c",
  `/lookup${QUERY}`,
  "/mistake",
  "/price",
];
const SOON = {
  OTEL_BSP_SCHEDULE_DELAY: "100",
  OTEL_BLRP_SCHEDULE_DELAY: "100",
};

let postgres, stock;
/** The `traceparent` of each call to the stock service. */
const stockSaw = [];

before(async () => {
  postgres = await startPostgres();
  stock = await listen((request, response) => {
    stockSaw.push(request.headers.traceparent);
    response.end("{}");
  });
});
after(() => Promise.all([postgres?.stop(), stock?.close()]));

async function startApp(t, command, env) {
  const all = { DATABASE_URL: postgres.url, STOCK_URL: stock.url, ...env };
  const app = start(command, {
    cwd: APPS,
    env: all,
    group: true,
    timeout: 200_000,
  });
  t.after(() => app.stop("SIGKILL"));
  return (await app.printed(/listening on (\S+)/, 120_000))[1];
}

async function visit(url, paths = PATHS) {
  for (const path of paths) await (await fetch(url + path)).text();
}

const ofKind = (records, kind) => records.filter((record) => record.kind === kind);
const kindsBelow = (
  { event, children },
) => [event.kind, ...children.flatMap(kindsBelow)];

function lineWith(file, text) {
  const lines = readFileSync(join(APPS, file), "utf8").split("\n");
  return `${file}:${lines.findIndex((line) => line.includes(text)) + 1}:`;
}

async function assertShopFindings(from) {
  const { findings, routes } = await summarize({ from });
  const titles = findings.map(({ type, title }) => `${type} ${title}`).filter((
    title,
  ) => !/^(slow|blocked)/.test(title));
  const expected = [
    /^n\+1 .*items.* 12 times.*GET \/orders\/:id/,
    ...["a", "b", "c"].map((column) =>
      new RegExp(
        `^failure .*42703.*"${column}.{0,2} does not exist.*${lineWith("shop.cjs", "params.column")}`,
      )
    ),
    /^failure .*22P02.*GET \/lookup/,
    new RegExp(`^failure TypeError.*${lineWith("shop.cjs", "user.name")}`),
  ];
  assert.deepEqual(
    expected.map((pattern) => titles.filter((title) => pattern.test(title)).length),
    [1, 1, 1, 1, 1, 1],
    titles.join("\n"),
  );
  assert.equal(titles.length, expected.length, titles.join("\n"));
  const bugs = routes.find(({ name }) => name === "GET /bugs/:column");
  assert.deepEqual([bugs.count, bugs.errors], [3, 3]);
  assert.doesNotMatch(readLogText(from), /ada(@|%40)/);
}

for (const protocol of ["http/protobuf", "http/json"]) {
  test(`the Node distribution over ${protocol} gives the findings, and continues our trace`, async (t) => {
    const receiver = await startReceive();
    t.after(() => receiver.stop());
    const { logDir } = receiver;
    const env = {
      ...SOON,
      OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    };
    const url = await startApp(t, WITH_SDK, env);
    await visit(url, PATHS.slice(0, -1));
    const telemetry = createTelemetrySync({ app: "gateway", logDir });
    const tracedFetch = createTracedFetch({
      telemetry,
      propagateTo: () => true,
    });
    await telemetry.withSpan(
      "checkout",
      async () => (await tracedFetch(`${url}/price`)).text(),
    );
    await telemetry.close();
    const plumbing = (records) => records.some(({ name }) => name === "request handler - /price");
    await logWhen(
      logDir,
      (records) =>
        ofKind(records, "http.request").length === PATHS.length &&
        plumbing(records),
    );

    await assertShopFindings(logDir);
    const { roots, warnings } = await getTrace({
      from: logDir,
      app: "gateway",
    });
    assert.deepEqual([roots.length, warnings], [1, []]);
    assert.deepEqual(kindsBelow(roots[0]).slice(0, 3), [
      "span",
      "external.call",
      "http.request",
    ]);
    assert.ok(kindsBelow(roots[0]).includes("db.query"));
    assert.doesNotMatch(receiver.stderr, /refused|left out/);
  });
}

test("the same instrumentations through the bridge give the same findings, and stay spans", async (t) => {
  const from = tempDir();
  await visit(
    await startApp(t, [
      ...RUNTIMES.node24,
      "--import",
      "./bridge.mjs",
      "shop.cjs",
    ], { AGENT_TELEMETRY_DIR: from }),
  );
  await logWhen(
    from,
    (records) =>
      records.filter(({ spanKind }) => spanKind === "server").length ===
        PATHS.length,
  );

  await assertShopFindings(from);
  const route = "GET /orders/:id";
  assert.deepEqual([
    ...new Set(kindsBelow((await getTrace({ from, route })).roots[0])),
  ], ["span"]);
  assert.deepEqual(
    (await listTraces({ from, route, kind: "span" })).traces.map(({ name }) => name),
    [route],
  );
  assert.equal((await searchEvents({ from, kind: "db.query" })).total, 0);
  const { stdout } = await cli([
    "trace",
    "last",
    "--route",
    route,
    "--from",
    from,
  ]);
  assert.match(stdout, /db postgres items.select.* ×12/);
  assert.doesNotMatch(stdout, /middleware - |network\./);
});

test("OTEL_DENO gives requests, calls, logs and the line of an error", async (t) => {
  const receiver = await startReceive();
  t.after(() => receiver.stop());
  const env = {
    ...SOON,
    OTEL_DENO: "true",
    OTEL_SERVICE_NAME: "edge",
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
  };
  await visit(await startApp(t, DENO, env), [`/cart${QUERY}`, "/mistake"]);
  const from = receiver.logDir;
  await logWhen(
    from,
    (records) =>
      ofKind(records, "http.request").length === 2 &&
      records.some(({ exception }) => exception),
  );

  const { roots } = await getTrace({ from, route: "/cart", app: "edge" });
  assert.deepEqual(kindsBelow(roots[0]).sort(), [
    "external.call",
    "http.request",
    "log",
  ]);
  const { findings } = await summarize({ from });
  assert.ok(
    findings.some(({ title }) => title.includes(lineWith("deno_server.js", "user.name"))),
  );
  assert.doesNotMatch(readLogText(from), /ada@/);
});

const runAuto = (
  logDir,
  command,
) => [...CLI, "run", "--auto", "--log-dir", logDir, "--", ...command];

test("under run --auto, an app with its own OpenTelemetry gets each piece of work once", async (t) => {
  const from = tempDir();
  await visit(await startApp(t, runAuto(from, WITH_SDK)));
  // Only OpenTelemetry knows this span, and it comes last.
  const records = await logWhen(
    from,
    (records) => records.some(({ name }) => name === "price cart"),
  );

  await assertShopFindings(from);
  assert.equal(ofKind(records, "http.request").length, PATHS.length);
  assert.equal(ofKind(records, "external.call").length, 1);
  assert.equal(
    ofKind(records, "db.query").filter(({ operation }) => operation !== "connect").length,
    18,
  );
  const { roots, warnings, traceId } = await getTrace({
    from,
    route: "/price",
  });
  assert.deepEqual([roots.length, warnings], [1, []]);
  assert.deepEqual(
    ofKind(records, "span").filter(({ parentSpanId }) => parentSpanId).map((
      span,
    ) => [span.name, span.traceId]),
    [["price cart", traceId]],
  );
  assert.match(stockSaw.at(-1), new RegExp(`^00-${traceId}-\\w{16}-0\\d$`));
});

test("under run --auto, so does a Deno app with OTEL_DENO", async (t) => {
  const from = tempDir();
  const url = await startApp(t, runAuto(from, DENO), { OTEL_DENO: "true" });
  await visit(url, ["/mistake", "/cart", "/cart", "/own-span"]);
  const records = await logWhen(
    from,
    (records) => records.some(({ name }) => name === "count stock"),
  );
  const warnings = records.filter(({ level }) => level === "warn");
  const counts = [
    ofKind(records, "http.request"),
    ofKind(records, "external.call"),
    warnings,
  ].map(({ length }) => length);
  assert.deepEqual(counts, [4, 3, 3]);
  assert.deepEqual(records.filter(({ exception }) => exception).map(({ kind }) => kind), ["http.request"]);
  assert.ok(
    kindsBelow((await getTrace({ from, route: "/own-span" })).roots[0])
      .includes("span"),
  );
});

test("under run --auto, a process that drops our preload is traced by its OpenTelemetry alone", async (t) => {
  const from = tempDir();
  await visit(
    await startApp(t, runAuto(from, ["env", "NODE_OPTIONS=", ...WITH_SDK])),
    ["/orders/1", "/orders/2"],
  );
  const records = await logWhen(
    from,
    (records) => ofKind(records, "http.request").length === 2,
  );
  assert.equal(
    records.filter(({ operation }) => operation === "select").length,
    24,
  );
});

test("run --auto sets an endpoint and a protocol, unless the user has an endpoint", async () => {
  async function variables(env, cwd = tempDir()) {
    const { stdout } = await cli(["run", "--auto", "--", "env"], { cwd, env });
    return Object.fromEntries(
      [...stdout.matchAll(/^OTEL_(?!NODE_RES)(\w+)=(.*)/gm)].map((match) => match.slice(1)),
    );
  }
  const { EXPORTER_OTLP_ENDPOINT: endpoint, ...rest } = await variables({
    OTEL_EXPORTER_OTLP_PROTOCOL: "grpc",
  });
  assert.match(endpoint, /^http:\/\/127\.0\.0\.1:\d+$/);
  assert.deepEqual(rest, {
    EXPORTER_OTLP_PROTOCOL: "http/protobuf",
    BSP_SCHEDULE_DELAY: "500",
    BLRP_SCHEDULE_DELAY: "500",
  });

  assert.deepEqual(
    await variables({ OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: stock.url }),
    {
      EXPORTER_OTLP_TRACES_ENDPOINT: stock.url,
    },
  );
  const project = tempDir();
  writeFileSync(
    join(project, ".env.local"),
    `OTEL_EXPORTER_OTLP_ENDPOINT=${stock.url}\n`,
  );
  assert.deepEqual(await variables({}, project), {});
  assert.deepEqual(readLog(join(project, "logs")), []);
});
