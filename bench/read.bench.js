// The commands against jq picking one trace from the same file, with their peak memory.
//
//     deno task bench read [events] [deno|node20|node24|bun]
//
// It measures the built package, as users run it, and fails when an answer is wrong.

import assert from "node:assert/strict";
import { mkdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { ROOT } from "../tests/support/runtimes.js";
import { FAULTS, writeTraffic } from "../tests/support/traffic.js";
import { buildCommand, measure } from "./built_command.js";

const events = Number(process.argv[2] ?? 1_000_000);
const runtime = process.argv[3] ?? "node24";
const RUNS = events > 2_000_000 ? 1 : 3;
const dir = join(ROOT, "bench/data/read");
const file = join(dir, "telemetry.jsonl");

mkdirSync(dir, { recursive: true });
try {
  const { command, megabytes } = buildCommand(dir, runtime);
  const truth = writeTraffic(file, { events, faults: Object.values(FAULTS), gapMs: 20 });
  const id = truth.middleTraceId;
  console.log(
    `${truth.events} events, ${truth.traces} traces, ${Math.round(statSync(file).size / 1e6)} MB, ${runtime}`,
  );

  const jq = measure(["jq", "-c", `select(.traceId == "${id}")`, file], RUNS);
  console.log(`${"jq".padEnd(18)} ${jq.seconds.toFixed(2)} s`);

  const isTrace = (traceId) => (answer) => assert.equal(answer.traceId, traceId);
  const cases = [
    ["trace <id>", ["trace", id], 0.1, isTrace(id)],
    ["trace <prefix>", ["trace", id.slice(0, 10)], 0.1, isTrace(id)],
    ["trace last", ["trace", "last"], undefined, isTrace(truth.lastTraceId)],
    ["summary", ["summary"], 0.7, (answer) => {
      const failedRequests = answer.routes.reduce((sum, { errors }) => sum + errors, 0);
      assert.deepEqual([answer.events, answer.traces, failedRequests], [
        truth.events,
        truth.traces,
        truth.failedRequests,
      ]);
    }],
    ["traces", ["traces"], undefined, (answer) => assert.equal(answer.total, truth.traces)],
    [
      "search",
      ["search", "Cannot read the price"],
      undefined,
      (answer) => assert.equal(answer.total, 2 * truth.failedRequests),
    ],
  ];
  for (const [name, args, target, check] of cases) {
    const { seconds, output } = measure([...command, ...args, "--from", file, "--json"], RUNS);
    check(JSON.parse(output));
    const share = `${(seconds / jq.seconds).toFixed(2)} of jq${target ? ` (target ${target})` : ""}`;
    console.log(`${name.padEnd(18)} ${seconds.toFixed(2)} s, ${share}, ${megabytes()} MB resident (target 300)`);
  }
} finally {
  rmSync(dir, { recursive: true, force: true });
}
