import assert from "node:assert/strict";
import { test } from "node:test";
import { readLogText, tempDir } from "../support/files.js";
import { cli, run } from "../support/processes.js";
import { RUNTIMES } from "../support/runtimes.js";

/** A node of the command's tree as an indented line each. */
function outline({ event, children }, indent = "") {
  const { kind, route, provider, operation, eventName, functionId, stepId } = event;
  const words = [kind, route, provider, operation, eventName, functionId, stepId].filter(Boolean);
  return [indent + words.join(" "), ...children.flatMap((child) => outline(child, `${indent}  `))];
}

test("the full-stack example is one tree under `agent-telemetry trace`", async () => {
  const logDir = tempDir();
  const env = { AGENT_TELEMETRY_DIR: logDir };
  const example = await run([...RUNTIMES.node24, "examples/full-stack/main.js"], { env, timeout: 120_000 });
  assert.equal(example.code, 0, example.stderr);
  assert.match(example.stdout, /POST \/orders: 201 .*\nship-order: done\n/);
  assert.doesNotMatch(readLogText(logDir), /buyer@|teapot|local-key/);

  const [traces, trace, text] = await Promise.all(
    [["traces", "--json"], ["trace", "last", "--json"], ["trace", "last"]].map((args) => cli(args, { env })),
  );
  assert.equal(JSON.parse(traces.stdout).total, 1);
  const { roots, failed, warnings } = JSON.parse(trace.stdout);
  assert.deepEqual([failed, warnings], [false, []]);
  assert.deepEqual(roots.flatMap((root) => outline(root)), [
    "http.request /orders",
    "  db.query prisma create",
    "  db.query supabase select",
    "  external.call POST /v1/charges",
    "  job.dispatch order/placed",
    "  job.end ship-order",
    "    job.step mark-shipped",
    "      db.query prisma update",
  ]);
  assert.match(text.stdout, /\/orders[^]*Order[^]*products[^]*charges[^]*order\/placed[^]*ship-order[^]*mark-shipped/);
});
