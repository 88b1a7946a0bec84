import type * as Vm from "node:vm";
import { attempt } from "./attempt.ts";
import { builtin, isNextOnNode } from "./runtime.ts";

let unwrappedDate: DateConstructor | undefined;
let checkedNow: unknown;
let formattedAt = -1;
let formatted = "";

/** `Date.now()`, but out of the sight of Next.js. A new context has a `Date` that nobody has wrapped. */
export function wallClock(): number {
  if (Date.now !== checkedNow) {
    checkedNow = Date.now;
    if (isNextOnNode()) unwrappedDate ??= attempt(() => builtin<typeof Vm>("vm")!.runInNewContext("Date"));
  }
  return unwrappedDate ? unwrappedDate.now() : Date.now();
}

/** Now, in ISO 8601. Formatting a date is slow, so it is done once a millisecond. */
export function timestamp(): string {
  const now = wallClock();
  if (now !== formattedAt) {
    formattedAt = now;
    formatted = new Date(now).toISOString();
  }
  return formatted;
}

/** The time of the latest {@link timestamp}: a clock that is good enough for a sink, and free. */
export function latestTime(): number {
  return formattedAt;
}

/** Milliseconds since a reading of `performance.now()`, to the microsecond. */
export function elapsedSince(startedAt: number): number {
  return Math.round((performance.now() - startedAt) * 1000) / 1000;
}
