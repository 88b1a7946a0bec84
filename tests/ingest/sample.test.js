// A visit as the first release stored it, which every later one must open.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { getTrace, summarize } from "@x/agent-telemetry/query";
import { findReplay, readReplay, replayFolders } from "../../src/viewer/replay_files.ts";
import { readLog } from "../support/files.js";
import { ROOT } from "../support/runtimes.js";

const from = join(ROOT, "tests/samples/v1/visit");

test("a stored visit's failed trace leads to its moment in the replay", async () => {
  const { traceId } = readLog(from).find(({ status }) => status === 500);
  const { roots: [{ event: click, children: [{ event: call }] }] } = await getTrace({ from, traceId });
  const events = await readReplay(findReplay(replayFolders([from]), click.sessionId));

  assert.deepEqual(events.slice(0, 2).map(({ type }) => type), [4, 2]);
  const tagged = events.filter(({ type }) => type === 5).map(({ data }) => data);
  const tags = ["custom", "error", "navigation", "network", "network-error", "request-recipe"];
  assert.deepEqual([...new Set(tagged.map(({ tag }) => tag))].sort(), tags);
  assert.partialDeepStrictEqual(tagged.filter(({ payload }) => payload.traceId === traceId), [
    { tag: "network", payload: { spanId: call.spanId, method: "POST", status: 500 } },
    { tag: "request-recipe", payload: { order: 1, headerNames: ["content-type"], hasBody: true } },
  ]);
});

test("a stored visit's replay is not read as events", async () => {
  assert.partialDeepStrictEqual(await summarize({ from }), { events: readLog(from).length, skippedLines: 0 });
});
