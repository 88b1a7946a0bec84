/** The life of one query, for every driver, ORM and storage binding. */

import { attempt } from "../../core/attempt.ts";
import type { Started } from "../../core/context/context.ts";
import { closeSpan, type Fields, observe } from "../../core/context/span.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";
import { isTracing } from "../adapter.ts";
import type { OutboundOptions } from "../outbound/call.ts";
import { beginWork } from "../outbound/work.ts";
import { hideMessage } from "../private_failure.ts";
import type { Work } from "../watcher.ts";

/** What a failed query's record says of its error. */
export interface QueryFailure {
  exception: ExceptionInfo;
  errorCode?: string;
}

/** How to read a library's answers. Either function may throw, which costs only its fields. */
export interface QueryReader<Result = unknown> {
  /** How many rows were returned or changed. */
  rows?(result: Result): unknown;
  /** Describes an error without the query's data. By default its whole message is left out. */
  failure?(thrown: unknown): QueryFailure;
}

export function markQuerySucceeded<Result>(record: Fields, result: Result, reader: QueryReader<Result>): void {
  record.status = "success";
  const rows = Number(attempt(() => reader.rows?.(result)) ?? NaN);
  if (rows >= 0) record.rows = rows;
}

export function markQueryFailed(record: Fields, thrown: unknown, reader: QueryReader<never>): void {
  const failure = attempt(() => reader.failure?.(thrown)) ?? { exception: hideMessage(thrown) };
  record.status = "error";
  record.error = failure.exception.name;
  if (failure.errorCode) record.errorCode = failure.errorCode;
  record.exception = failure.exception;
}

/** Runs `run` inside work that has begun, and emits the work's record with the outcome. */
export function runQuery<T>(work: Work, run: () => T, reader: QueryReader<Awaited<T>> = {}): Started<T> {
  const { span, record } = work;
  return observe(span.context, run, (result) => {
    markQuerySucceeded(record, result, reader);
    closeSpan(work.options.telemetry, span, record);
    return result;
  }, (thrown) => {
    markQueryFailed(record, thrown, reader);
    closeSpan(work.options.telemetry, span, record);
  });
}

/** Runs `run`, which may be synchronous, as a span under the active one, and emits `record` with its outcome. */
export function traceQuery<T>(
  options: OutboundOptions<never>,
  record: Fields,
  run: () => T,
  reader?: QueryReader<Awaited<T>>,
): T | Started<T> {
  return isTracing(options) ? runQuery(beginWork(options, record), run, reader) : run();
}
