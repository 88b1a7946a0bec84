import { isOwnField } from "../../core/records/field_names.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { createSerializer, fitLine, type Head, MAX_RECORD_BYTES } from "../../core/serialize/serialize.ts";
import { SHORTCUTS } from "../../core/serialize/shortcuts.ts";

/**
 * Gives a function that writes a received record as a telemetry would: redacted, and within the limits. `now` dates a
 * log that has no time.
 */
export function createLineWriter(now: () => number): (record: TelemetryRecord) => string {
  const serialize = createSerializer({ redact: true, errorDetail: true, isOwnField, ...SHORTCUTS });
  return (record) => {
    record.timestamp ??= new Date(now()).toISOString();
    return fitLine(serialize(record as Head, record), MAX_RECORD_BYTES);
  };
}
