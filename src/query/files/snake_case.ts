/** Reads the records of the npm package `agent-telemetry` 0.10. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { textOf } from "../record_fields.ts";

export function isSnakeCase(value: Record<string, unknown>): boolean {
  return value.record_type === "diagnostic" || typeof value.trace_id === "string" && typeof value.kind === "string";
}

export function fromSnakeCase(value: Record<string, unknown>): TelemetryRecord {
  const { trace_id, span_id, parent_span_id, status_code, outcome, error_name, task_name, task_id, ...rest } = value;
  const { record_type: _type, spec_version: _version, kind = "diagnostic", ...others } = rest;
  const isRequest = kind === "http.request";
  const isFailedRequest = isRequest && (outcome === "error" || Number(textOf(status_code)) >= 500);
  const fields = {
    kind: textOf(kind),
    traceId: textOf(trace_id ?? others.related_trace_id) || "none",
    spanId: span_id,
    parentSpanId: parent_span_id,
    status: isRequest ? status_code : outcome,
    httpStatus: isRequest ? undefined : status_code,
    error: error_name ?? (isFailedRequest ? `HTTP ${textOf(status_code)}` : undefined),
    [kind === "job.dispatch" ? "eventName" : "functionId"]: task_name,
    runId: task_id,
  };
  const present = Object.entries(fields).filter(([, field]) => field !== undefined);
  return { ...others, ...Object.fromEntries(present) } as TelemetryRecord;
}
