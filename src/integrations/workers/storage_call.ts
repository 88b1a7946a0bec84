/** A call to D1, KV, R2 or a queue, whose errors are recorded without the data that they may quote. */

import { attempt } from "../../core/attempt.ts";
import { describeAs, describeError } from "../../core/records/exception.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";
import { closeSpan, type Fields, observe } from "../../core/context/span.ts";
import { beginCall } from "../../instrument/outbound/call.ts";
import { activeOptions } from "./invocation.ts";
import { wrapMethod } from "./wrap_method.ts";

/** The parts of messages that hold no data. The rest may quote some, as `near "ada": syntax error` does. */
const SAFE_PARTS = [
  /^D1_\w+: (UNIQUE|NOT NULL) constraint failed: [\w., ]+/,
  /^D1_\w+: (FOREIGN KEY|CHECK) constraint failed/,
  /^D1_\w+: (no such (table|column):|table \w+ has no column named) [\w.]+/,
  /^D1_TYPE_ERROR: Type '\w+' not supported/,
  /syntax error at offset \d+/,
  /Network connection lost|D1 DB is overloaded|Wrong number of parameter bindings/,
  /^KV \w+ failed: \d{3}/,
  // The error code of R2 or of a queue.
  /\(\d{5}\)$/,
];
/** The code closes the message, after anything that it quotes. The last is the most exact. */
const SQLITE_CODE = /\b(SQLITE_[A-Z_]{1,40})\)?$/;

function messageOf(thrown: unknown): string {
  return attempt(() => String((thrown as Error).message)) ?? "";
}

/** Describes an error without the keys or values in its message: here, and in any record that it goes on to fail. */
export function describeWithoutData(thrown: unknown): ExceptionInfo {
  const exception = describeError(thrown, false);
  const message = messageOf(thrown);
  const safePart = SAFE_PARTS.map((pattern) => pattern.exec(message)?.[0]).find(Boolean);
  if (safePart) exception.message = safePart;
  describeAs(thrown, exception);
  return exception;
}

export function markFailedWithoutData(record: Fields, thrown: unknown): void {
  const exception = describeWithoutData(thrown);
  const code = record.kind === "db.query" && SQLITE_CODE.exec(messageOf(thrown))?.[1];
  if (code) record.errorCode = code;
  record.error = exception.name;
  record.exception = exception;
}

/** Records each call of a method as a span. `describe` gives the record's own fields from the arguments. */
export function traceStorageMethod(target: object, name: string, describe: (args: unknown[]) => Fields): void {
  wrapMethod(target, name, (original, args) => {
    const options = activeOptions();
    const record = options && attempt(() => describe(args));
    if (!record) return original(...args);

    const span = beginCall(options);
    return observe(span.context, () => original(...args), (value) => {
      record.status = "success";
      closeSpan(options.telemetry, span, record);
      return value;
    }, (error) => {
      record.status = "error";
      markFailedWithoutData(record, error);
      closeSpan(options.telemetry, span, record);
    });
  });
}
