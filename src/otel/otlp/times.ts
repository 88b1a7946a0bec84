import { bigintOf } from "./values.ts";

/** Nanoseconds since 1970, or `undefined` for a time that is absent or does not fit the field. */
export function nanosecondsOf(value: unknown): bigint | undefined {
  const time = bigintOf(value);
  return time && time > 0n && time < 2n ** 64n ? time : undefined;
}

export function timestampOf(nanoseconds: bigint): string {
  return new Date(Number(nanoseconds / 1_000_000n)).toISOString();
}

/** To the microsecond, as our own spans are timed. */
export function millisecondsBetween(start: bigint, end: bigint): number {
  return Math.max(Math.round(Number(end - start) / 1000) / 1000, 0);
}
