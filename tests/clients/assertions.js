import assert from "node:assert/strict";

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
