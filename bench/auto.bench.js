// What `run --auto` adds to a plain Express app on Node 24, against @opentelemetry/auto-instrumentations-node, which
// exports to a loopback server that discards. Ours is the npm build, which this makes first, and writes its file.
//
//     deno task bench auto [start] [request] [queries] [memory] [--smoke]

import assert from "node:assert/strict";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { connect } from "node:net";
import { join } from "node:path";
import process from "node:process";
import { installNpmPackages } from "../scripts/setup.ts";
import { readLogText, tempDir } from "../tests/support/files.js";
import { run, start } from "../tests/support/processes.js";
import { BINARIES, ROOT } from "../tests/support/runtimes.js";
import { listen } from "../tests/support/servers.js";
import { waitFor } from "../tests/support/waiting.js";
import { median, pick } from "./method.js";

const isSmoke = process.argv.includes("--smoke");
const ROUNDS = isSmoke ? 1 : 5;
const REQUESTS = isSmoke ? 1000 : 20_000;
const SOAK_REQUESTS = isSmoke ? 5000 : 1_000_000;
const CONNECTIONS = 8;
/** The most that ours may add, as a share of what OpenTelemetry adds. */
const TARGETS = { start: 0.2, request: 0.4 };
const MAX_HEAP_GROWTH_MB = 5;

installNpmPackages("tests/receive");
const built = await run([BINARIES.node24, "scripts/build.js"]);
assert.equal(built.code, 0, built.stdout + built.stderr);

let exports = 0;
const receiver = await listen((req, res) => req.resume().on("end", () => res.end(void exports++)));
const register = createRequire(join(ROOT, "tests/receive/")).resolve(
  "@opentelemetry/auto-instrumentations-node/register",
);
const APP = [BINARIES.node24, "--expose-gc", join(import.meta.dirname, "auto/server.cjs")];
const CONTENDERS = {
  plain: { command: APP },
  ours: { command: [BINARIES.node24, join(ROOT, "dist/cli.js"), "run", "--auto", "--", ...APP] },
  otel: {
    command: APP,
    env: {
      NODE_OPTIONS: `--require ${JSON.stringify(register)}`,
      OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
      OTEL_METRICS_EXPORTER: "none",
      OTEL_LOGS_EXPORTER: "none",
    },
  },
};

async function sendRequests(port, path, count) {
  let left = count;
  await Promise.all(Array.from({ length: CONNECTIONS }, async () => {
    const socket = connect(port, "127.0.0.1");
    while (left-- > 0) {
      socket.write(`GET ${path} HTTP/1.1\r\nHost: bench\r\n\r\n`);
      assert.match(String(await once(socket, "data")), /^HTTP\/1.1 200/);
    }
    socket.destroy();
  }));
}

async function withServer(contender, use) {
  const { command, env } = CONTENDERS[contender];
  const logDir = tempDir();
  const server = start(command, { env: { ...env, AGENT_TELEMETRY_DIR: logDir }, group: true, timeout: 900_000 });
  try {
    const [, port, startMs] = (await server.printed(/port (\d+) after (\S+)/)).map(Number);
    const usage = async () => (await fetch(`http://127.0.0.1:${port}/usage`)).json();
    return await use({ startMs, usage, logDir, send: (path, count) => sendRequests(port, path, count) });
  } finally {
    await server.stop("SIGKILL");
    rmSync(logDir, { recursive: true });
  }
}

/** The server's CPU time for a request in µs, all its threads together. */
function cpuPerRequest(contender, path, count, evidence) {
  return withServer(contender, async ({ send, usage, logDir }) => {
    const exportsBefore = exports;
    await send(path, count / 2);
    const { cpuAfter } = await usage();
    await send(path, count);
    const { cpuBefore } = await usage();
    // A contender that records nothing would win.
    if (contender === "ours") await waitFor(() => readLogText(logDir).includes(evidence));
    if (contender === "otel") await waitFor(() => exports > exportsBefore);
    return (cpuBefore - cpuAfter) / count;
  });
}

async function compare(name, unit, rounds, measure, contenders = Object.keys(CONTENDERS)) {
  const results = Object.fromEntries(contenders.map((contender) => [contender, []]));
  for (let round = 0; round < rounds; round++) {
    for (const contender of contenders) results[contender].push(await measure(contender));
  }
  const [plain, ours, otel] = contenders.map((contender) => median(results[contender]));
  const peer = otel ? `, OpenTelemetry adds ${(otel - plain).toFixed(0)}` : "";
  const share = otel ? `: ${((ours - plain) / (otel - plain)).toFixed(2)} of it (target ${TARGETS[name]})` : "";
  console.log(`${name}: ${plain.toFixed(0)} ${unit} plain, ours adds ${(ours - plain).toFixed(0)}${peer}${share}`);
}

const PARTS = {
  start: () => compare("start", "ms", ROUNDS * 3, (contender) => withServer(contender, ({ startMs }) => startMs)),
  request: () =>
    compare(
      "request",
      "µs of CPU",
      ROUNDS,
      (contender) => cpuPerRequest(contender, "/users/7", REQUESTS, '"/users/:id"'),
    ),
  // OpenTelemetry has no instrumentation for node:sqlite.
  queries: () =>
    compare(
      "100 queries",
      "µs of CPU",
      ROUNDS,
      (contender) => cpuPerRequest(contender, "/queries", REQUESTS / 10, '"db.query"'),
      ["plain", "ours"],
    ),
  memory: () =>
    withServer("ours", async ({ send, usage }) => {
      const samples = [];
      while (samples.length < 5) {
        await send("/users/7", SOAK_REQUESTS / 5);
        samples.push(await usage());
      }
      const megabytes = (field) => samples.map((sample) => Math.round(sample[field] / 1e6));
      console.log(`memory after each fifth of ${SOAK_REQUESTS} requests, in MB:`);
      console.log(`  heap ${megabytes("heapUsed").join(", ")}; resident ${megabytes("rss").join(", ")}`);
      assert.ok(megabytes("heapUsed").at(-1) - megabytes("heapUsed")[0] <= MAX_HEAP_GROWTH_MB);
    }),
};

for (const part of pick(Object.keys(PARTS), process.argv)) await PARTS[part]();
await receiver.close();
