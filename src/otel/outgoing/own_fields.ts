/** The fields of a record that its span or log would lose. `receive` puts them back. */

import { causeChain } from "../../core/records/causes.ts";
import { isBuiltInKind } from "../../core/records/field_names.ts";
import { isSpan, textOf } from "../../core/records/record_fields.ts";
import type { Attrs, TelemetryRecord } from "../../core/records/records.ts";

/** The conventions have a name, a message and a printed stack, in which each cause must begin with its name. */
function fitsConventions(exception: unknown): boolean {
  return causeChain(exception).every(({ name, message, stack, code, errors }, depth) =>
    code === undefined && !errors &&
    (depth === 0 || !textOf(message).includes("\n") && (!stack || textOf(stack).startsWith(`${textOf(name)}: `)))
  );
}

export function ownFieldsOf(record: TelemetryRecord): Attrs | undefined {
  const { kind, spanId, parentSpanId, error, errorCode, exception } = record;
  const fields: Attrs = {};
  if (isSpan(record) && !isBuiltInKind(kind)) Object.assign(fields, { kind, status: record.status });
  // A log has room for one span id.
  if (!isSpan(record) && kind !== "job.dispatch" && spanId && parentSpanId) {
    Object.assign(fields, { spanId, parentSpanId });
  }
  // A query's code takes the place of its label.
  if (error && errorCode && error !== exception?.name) fields.error = error;
  if (!fitsConventions(exception)) fields.exception = exception;
  return Object.keys(fields).length > 0 ? fields : undefined;
}
