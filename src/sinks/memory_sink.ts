import type { TelemetryRecord } from "../core/records/records.ts";
import type { Sink } from "../core/sink.ts";

/** A sink that keeps its records. */
export interface MemorySink extends Sink {
  /** Every record so far, parsed. */
  events: TelemetryRecord[];
}

/**
 * Keeps every record in memory, for tests.
 *
 * @example
 * ```ts
 * import { createTelemetry, memorySink } from "@x/agent-telemetry";
 * const sink = memorySink();
 * const telemetry = await createTelemetry({ sinks: [sink] });
 * telemetry.log("info", "hello");
 * console.assert(sink.events[0].message === "hello");
 * ```
 */
export function memorySink(): MemorySink {
  const sink: MemorySink = { events: [], write: (line) => void sink.events.push(JSON.parse(line)) };
  return sink;
}
