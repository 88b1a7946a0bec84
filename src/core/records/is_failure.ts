/** The fields that say whether a record is a failure. */
export interface Outcome {
  kind?: unknown;
  status?: unknown;
  level?: unknown;
  error?: unknown;
  exception?: unknown;
}

/** The one definition of a failed record, for sinks and readers alike. */
export function isFailure(record: Outcome): boolean {
  if (record.error || record.status === "error") return true;
  if (record.kind === "log") return record.level === "error" || record.level === "fatal";
  // An exception that the app answered with a 4xx was handled.
  if (record.kind === "http.request") return Number(record.status) >= 500;
  return !!record.exception;
}
