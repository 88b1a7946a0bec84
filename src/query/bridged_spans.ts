/** What `registerOtel` stored as spans is read as requests, calls, queries and jobs. */

import type { TelemetryRecord } from "../core/records/records.ts";
import { mapRecords } from "../otel/incoming/map_records.ts";

const STORED = Symbol("the stored record");

type Mapped = TelemetryRecord & { [STORED]?: TelemetryRecord };

/** The trace as findings, routes and trees see it. One without such spans is returned as it is. */
export function withSpansMapped<Trace extends { events: TelemetryRecord[] }>(trace: Trace): Trace {
  const events: Mapped[] = mapRecords(trace.events);
  if (events === trace.events) return trace;
  events.forEach((event, at) => {
    if (event !== trace.events[at]) event[STORED] = trace.events[at];
  });
  return { ...trace, events };
}

/** The record as it is in the log, which is what JSON answers hold and `--kind span` asks about. */
export function storedRecord(record: Mapped): TelemetryRecord {
  return record[STORED] ?? record;
}
