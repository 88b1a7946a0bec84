import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { summarize } from "@x/agent-telemetry/query";
import { tempDir } from "../support/files.js";

/** A value that stands for users' data. No redaction rule knows it, so only an adapter's own care keeps it out. */
export const PRIVATE = "walrus";

export function assertNothingPrivate(events) {
  assert.ok(events.length > 0);
  assert.deepEqual(events.filter((event) => JSON.stringify(event).includes(PRIVATE)), []);
}

export function assertChild(child, parent) {
  assert.ok(parent.spanId);
  assert.deepEqual([child.traceId, child.parentSpanId], [parent.traceId, parent.spanId]);
}

/** A record without the fields that differ from run to run. */
export function stable({ traceId: _t, spanId: _s, parentSpanId: _p, timestamp: _at, duration_ms: _ms, ...fields }) {
  return fields;
}

export function fail() {
  throw new Error("a broken callback");
}

/** Options that are broken or switched off, under which the host has to work as it does without the adapter. */
export function brokenOptions(telemetry) {
  return [{ telemetry: { emit: fail } }, { telemetry, isEnabled: fail }, { telemetry, isEnabled: () => false }];
}

/** The types of the findings that a log of these records raises. */
export async function findingsOf(records) {
  const file = join(tempDir(), "telemetry.jsonl");
  writeFileSync(file, records.map((record) => `${JSON.stringify(record)}\n`).join(""));
  return (await summarize({ from: file })).findings.map(({ type }) => type);
}

/** The records of `work`, as those of a request that succeeded. */
export async function asRequest({ telemetry, events }, work) {
  events.length = 0;
  await telemetry.withSpan("request", work);
  return events.with(-1, { ...events.at(-1), kind: "http.request", method: "GET", path: "/", status: 200 });
}
