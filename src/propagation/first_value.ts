import type { HeaderReader } from "../core/context/propagator.ts";

/** Longer than any valid B3, Jaeger or OT trace header. */
const MAX_LENGTH = 256;

/** A short header's first value. B3 asks for that when a header is repeated, and OpenTelemetry does it for all. */
export function firstValue(headers: HeaderReader, name: string): string | undefined {
  const value = headers.get(name)?.slice(0, MAX_LENGTH + 1).split(",", 1)[0];
  // An oversized value is there, but matches no format.
  return value && value.length > MAX_LENGTH ? "" : value?.trim();
}
