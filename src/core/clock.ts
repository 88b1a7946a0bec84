import type * as Vm from "node:vm";
import { attempt } from "./attempt.ts";
import { builtin, isNextOnNode } from "./runtime.ts";

let unwrappedDate: DateConstructor | undefined;
let checkedNow: unknown;
let formattedAt = -1;
let formatted = "";
let second = NaN;

/** `Date.now()`, but out of the sight of Next.js. A new context has a `Date` that nobody has wrapped. */
export function wallClock(): number {
  if (Date.now !== checkedNow) {
    checkedNow = Date.now;
    if (isNextOnNode()) unwrappedDate ??= attempt(() => builtin<typeof Vm>("vm")!.runInNewContext("Date"));
  }
  return unwrappedDate ? unwrappedDate.now() : Date.now();
}

/** Now, in ISO 8601. Formatting a date is slow, so it is done once a second. */
export function timestamp(): string {
  const now = wallClock();
  if (now !== formattedAt) {
    const milliseconds = now - second;
    if (milliseconds >= 0 && milliseconds < 1000) {
      formatted = `${formatted.slice(0, -4)}${String(1000 + Math.floor(milliseconds)).slice(1)}Z`;
    } else {
      second = Math.floor(now / 1000) * 1000;
      formatted = new Date(now).toISOString();
    }
    formattedAt = now;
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
