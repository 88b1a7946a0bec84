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

/** Blanks the fields of a printed object that hold a value of a query which failed in this trace. */
export function withoutFailedValues(text: string): string {
  const recent = recentFailures();
  if (recent.length === 0 || !/[[{]/.test(text)) return text;
  // An answer's text may be read once its request's context has been left.
  const traceId = currentContext()?.traceId;
  const failures = recent.filter((failure) => !traceId || failure.traceId === traceId);
  return text.replace(FIELD_VALUE, (field) => {
    const value = /^\d/.test(field) ? field : field.slice(1, -1);
    return failures.some(({ values }) => values.has(value)) ? '"?"' : field;
  });
}
