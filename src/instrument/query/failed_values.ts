/**
 * The values of the queries that have just failed. An ORM keeps them in fields of its error, under any name, and an app
 * may answer or log that error as JSON.
 */

import { currentContext } from "../../core/context/context.ts";
import { globalState } from "../../core/global_state.ts";

interface Failure {
  traceId: string | undefined;
  /** A reading of `performance.now()`. */
  at: number;
  values: Set<string>;
}

const MAX_FAILURES = 50;
const KEEP_MS = 10_000;
/** A text or a number where a printed object or list has a value. */
const FIELD_VALUE = /(?<=[:[,]\s{0,20})(?:"(?:[^"\\]|\\.)*"|'[^'\n]*'|\d[\d.]*)(?=\s{0,20}(?:[,\]}]|$))/g;

function recentFailures(): Failure[] {
  const failures = (globalState() as { failedQueries?: Failure[] }).failedQueries ??= [];
  while (failures.length > MAX_FAILURES || failures[0] && performance.now() - failures[0].at > KEEP_MS) {
    failures.shift();
  }
  return failures;
}

export function rememberValues(values: string[]): void {
  const printed = values.flatMap((value) => [value, JSON.stringify(value).slice(1, -1)]);
  recentFailures().push({ traceId: currentContext()?.traceId, at: performance.now(), values: new Set(printed) });
}

/** Whether a query that failed in this trace was given the value. */
export function isFailedValue(value: string): boolean {
  // An answer's text may be read once its request's context has been left.
  const traceId = currentContext()?.traceId;
  return recentFailures().some((failure) => (!traceId || failure.traceId === traceId) && failure.values.has(value));
}

/** Blanks the fields of a printed object that hold such a value. */
export function withoutFailedValues(text: string): string {
  if (recentFailures().length === 0 || !/[[{]/.test(text)) return text;
  return text.replace(
    FIELD_VALUE,
    (field) => isFailedValue(/^\d/.test(field) ? field : field.slice(1, -1)) ? '"?"' : field,
  );
}
