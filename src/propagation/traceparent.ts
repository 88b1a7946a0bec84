import { areValidIds } from "../core/context/ids.ts";

/** The parts of a W3C `traceparent` header. */
export interface Traceparent {
  /** The format's version, as two hex digits. */
  version: string;
  /** The trace: 32 hex digits. */
  traceId: string;
  /** The caller's span: 16 hex digits. */
  parentId: string;
  /** The flags, as two hex digits. */
  traceFlags: string;
}

/** A later version may add fields. A comma means that the header came twice. */
const TRACEPARENT = /^[ \t]*(?!ff)([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(?:(-[^,]*)|[ \t]*)$/;

/** Reads a `traceparent` as strictly as the specification asks. */
export function readTraceparent(text: string): Traceparent | null {
  const [, version, traceId, parentId, traceFlags, more] = TRACEPARENT.exec(text) ?? [];
  if (!areValidIds(traceId, parentId) || version === "00" && more) return null;
  return { version, traceId, parentId, traceFlags };
}

/** Only the sampled and the random bit have a meaning, and only they may be forwarded. */
export function knownFlags(traceFlags = "01"): string {
  return `0${parseInt(traceFlags, 16) & 3}`;
}

/**
 * Reads a `traceparent` in any letter case, or gives `null`.
 *
 * @example
 * ```ts
 * import { parseTraceparent } from "@x/agent-telemetry";
 * parseTraceparent("00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01")?.parentId; // "00f067aa0ba902b7"
 * ```
 */
export function parseTraceparent(text: string | null | undefined): Traceparent | null {
  return typeof text === "string" ? readTraceparent(text.trim().toLowerCase()) : null;
}

/**
 * Writes a `traceparent`.
 *
 * @example
 * ```ts
 * import { formatTraceparent, generateSpanId, generateTraceId } from "@x/agent-telemetry";
 * const header = formatTraceparent(generateTraceId(), generateSpanId());
 * ```
 */
export function formatTraceparent(traceId: string, spanId: string, flags: string = "01"): string {
  return `00-${traceId}-${spanId}-${flags}`;
}
