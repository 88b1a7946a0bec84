/** Failures of work whose input must stay out of the log. An error's message tends to quote that input. */

import { attempt } from "../core/attempt.ts";
import type { Started } from "../core/context/context.ts";
import { describeAs, describeError } from "../core/records/exception.ts";
import type { Emitter, ExceptionInfo } from "../core/records/records.ts";
import { closeSpan, type Fields, markFailed, observe, type OpenSpan } from "../core/context/span.ts";

/** Leaves an error's name, code and stack frames, but no message, for every record that it reaches from now on. */
export function hideMessage(thrown: unknown): ExceptionInfo {
  const exception = describeError(thrown, false);
  describeAs(thrown, exception);
  return exception;
}

/** Marks a record as failed, without the error's message. What is added to the result reaches later records too. */
export function markFailedPrivately(record: Fields, thrown: unknown): ExceptionInfo {
  const exception = hideMessage(thrown);
  markFailed(record, exception);
  return record.exception = exception;
}

/** Like `runSpan`, without the message of what `fn` throws. `explain` may add what it knows to be safe. */
export function runPrivateSpan<T>(
  telemetry: Emitter<never>,
  span: OpenSpan,
  record: Fields,
  fn: () => T,
  explain?: (thrown: unknown, exception: ExceptionInfo) => void,
): Started<T> {
  return observe(span.context, fn, (value) => {
    record.status = "success";
    closeSpan(telemetry, span, record);
    return value;
  }, (thrown) => {
    const exception = markFailedPrivately(record, thrown);
    attempt(() => explain?.(thrown, exception));
    closeSpan(telemetry, span, record);
  });
}
