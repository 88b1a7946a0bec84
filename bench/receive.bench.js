// How many spans `receive` takes for each second of its own CPU time, and whether its memory stays flat. Linux only.
//
//     node bench/receive.bench.js [spans]

import { Buffer } from "node:buffer";
import { readFileSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { gzipSync } from "node:zlib";
import definitions from "otlp-definitions/build/src/generated/root.js";
import { otlpSpan, startReceive, tracesOf } from "../tests/receive/receiver.js";

const SPANS = Number(process.argv[2]) || 500_000;
const TARGET = 20_000;
/** The SDKs' own size of a batch, in requests of eight spans. */
const REQUESTS_A_BATCH = 64;
const DIFFERENT_BATCHES = 20;
const TICKS_A_SECOND = 100;
const { ExportTraceServiceRequest } = definitions.opentelemetry.proto.collector.trace.v1;

const hex = (number, digits) => number.toString(16).padStart(digits, "a");

/** One Express request, as OpenTelemetry's Node distribution traces it. Each statement has a literal of its own. */
function requestSpans(number) {
  const peer = { "server.address": "127.0.0.1", "server.port": 5432 };
  const layer = (name) => ({
    name: `middleware - ${name}`,
    attributes: { "express.name": name, "express.type": "middleware" },
  });
  const query = (table) => ({
    name: "pg.query:SELECT shop",
    kind: "client",
    attributes: {
      "db.system.name": "postgresql",
      "db.namespace": "shop",
      "db.query.text": `SELECT * FROM ${table} WHERE id = ${number}`,
      ...peer,
    },
  });
  const http = {
    "http.request.method": "GET",
    "http.response.status_code": 200,
    "network.protocol.version": "1.1",
    ...peer,
  };
  const spans = [
    {
      name: "GET /orders/:id",
      kind: "server",
      attributes: {
        ...http,
        "url.path": `/orders/${number}`,
        "url.query": "page=2",
        "url.scheme": "http",
        "http.route": "/orders/:id",
        "user_agent.original": "Mozilla/5.0 (X11; Linux x86_64)",
      },
    },
    ...["cors", "jsonParser", "session", "requireUser"].map(layer),
    ...["orders", "items"].map(query),
    { name: "GET", kind: "client", attributes: { ...http, "url.full": `http://stock.test/items/${number}?full=1` } },
  ];
  const [traceId, first] = [hex(number, 32), number * spans.length];
  return spans.map((span, at) =>
    otlpSpan({ ...span, traceId, spanId: hex(first + at, 16), parentSpanId: at > 0 ? hex(first, 16) : "" })
  );
}

const batches = Array.from({ length: DIFFERENT_BATCHES }, (_, batch) => {
  const spans = Array.from({ length: REQUESTS_A_BATCH }, (_, at) => requestSpans(batch * REQUESTS_A_BATCH + at));
  return JSON.stringify(tracesOf(spans.flat()));
});

function asProtobuf(json) {
  const message = JSON.parse(
    json,
    (key, value) => /^(trace|span|parentSpan)Id$/.test(key) ? Buffer.from(value, "hex") : value,
  );
  return ExportTraceServiceRequest.encode(ExportTraceServiceRequest.fromObject(message)).finish();
}

function usageOf(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13).map(Number);
  const kilobytes = Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
  return { seconds: (user + system) / TICKS_A_SECOND, megabytes: Math.round(kilobytes / 1000) };
}

async function measure(bodies, headers) {
  const receiver = await startReceive();
  const batchesAHalf = Math.ceil(SPANS / 2 / (REQUESTS_A_BATCH * 8));
  async function sendHalf() {
    for (let sent = 0; sent < batchesAHalf; sent++) {
      const response = await fetch(`${receiver.url}/v1/traces`, {
        method: "POST",
        headers,
        body: bodies[sent % bodies.length],
      });
      const answer = await response.text();
      if (!response.ok || answer.length > 2) throw new Error(`Not all was taken: ${response.status} ${answer}`);
    }
    return usageOf(receiver.child.pid);
  }
  try {
    const [half, end] = [await sendHalf(), await sendHalf()];
    const rate = Math.round(batchesAHalf * REQUESTS_A_BATCH * 8 / (end.seconds - half.seconds));
    return {
      "spans a CPU second": rate,
      "target": TARGET,
      "MB half-way": half.megabytes,
      "MB at the end": end.megabytes,
    };
  } finally {
    await receiver.stop();
    rmSync(dirname(receiver.logDir), { recursive: true, force: true });
  }
}

const protobuf = { "content-type": "application/x-protobuf" };
console.table({
  "protobuf": await measure(batches.map(asProtobuf), protobuf),
  "protobuf, gzipped": await measure(batches.map((json) => gzipSync(asProtobuf(json))), {
    ...protobuf,
    "content-encoding": "gzip",
  }),
  "JSON": await measure(batches, { "content-type": "application/json" }),
});
