import { bigintOf } from "./values.ts";

/** Nanoseconds since 1970, or `undefined` for a time that is absent or does not fit the field. */
export function nanosecondsOf(value: unknown): bigint | undefined {
  const time = bigintOf(value);
  return time && time > 0n && time < 2n ** 64n ? time : undefined;
}

/** Formatting a date is slow, and the spans of a batch share a few seconds. */
let latest = { second: -1, text: "" };

export function timestampOf(nanoseconds: bigint): string {
  const ms = Number(nanoseconds / 1_000_000n);
  const second = Math.floor(ms / 1000);
  if (second !== latest.second) latest = { second, text: new Date(ms).toISOString().slice(0, -"000Z".length) };
  return `${latest.text}${String(ms % 1000).padStart(3, "0")}Z`;
}

/** To the microsecond, as our own spans are timed. */
export function millisecondsBetween(start: bigint, end: bigint): number {
  return Math.max(Math.round(Number(end - start) / 1000) / 1000, 0);
}
