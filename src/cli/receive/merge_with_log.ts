/**
 * Under `run --auto`, a JavaScript app may be traced twice: by our hooks, into the log, and by its own OpenTelemetry,
 * into the receiver. What the log has already is left out here, and the rest joins our trace.
 *
 * The log is asked, and nothing assumed, since a script may have replaced `NODE_OPTIONS` and a hook may be skipped.
 */

import { setBounded } from "../../core/bounded_map.ts";
import { isFailure } from "../../core/records/is_failure.ts";
import { isRequest } from "../../core/records/record_fields.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { isPlumbing } from "../../otel/incoming/plumbing.ts";
import type { Batch } from "../../otel/otlp/read_export.ts";
import { logTail } from "./log_tail.ts";
import type { Store } from "./store.ts";
import { createTwins } from "./twins.ts";

const TICK_MS = 100;
/** Our own records reach the file within this time, and a trace's logs come about as soon as its spans. */
const SETTLE_MS = 200;
/** A span ends after its children. They wait for it this long, and then go on without it. */
const MAX_WAIT_MS = 10_000;
/** Another service waits this long for the app that called it, whose trace may turn out to be one of ours. */
const CALLER_WAIT_MS = 1500;
const MAX_HELD = 50_000;
const MAX_REMEMBERED = 50_000;

/** The received records of one trace. */
interface Group {
  records: TelemetryRecord[];
  dueAt: number;
}

export interface Merger {
  add(batches: Batch[]): void;
  /** Writes whatever still waits. */
  finish(): void;
}

const identityOf = ({ kind, traceId, spanId, timestamp }: TelemetryRecord): string =>
  `${kind} ${traceId} ${spanId} ${timestamp}`;

export function mergeWithLog(logDir: string, store: Store): Merger {
  const readLog = logTail(logDir);
  const twins = createTwins();
  const waiting = new Map<string, Group>();
  const mayHaveTwin = new WeakSet<TelemetryRecord>();
  /** Our id for each received id of a trace or a span that has one. */
  const aliases = new Map<string, string>();
  /** What was written from here comes back from the log, and is no twin. */
  const written = new Map<string, true>();
  /** Our name for each service that has twins. */
  const appNames = new Map<unknown, string>();
  let held = 0;
  let timer: ReturnType<typeof setInterval> | undefined;

  function write(records: TelemetryRecord[]): void {
    for (const record of records) setBounded(written, identityOf(record), true, MAX_REMEMBERED);
    store(records);
  }

  /** Follows a span that was left out to the record that stands for it. */
  function standIn(spanId: string | undefined): string | undefined {
    for (let steps = 0; spanId && aliases.has(spanId) && steps < 100; steps++) spanId = aliases.get(spanId);
    return spanId;
  }

  function merge(records: TelemetryRecord[]): TelemetryRecord[] {
    const { traceId } = records[0];
    const alias = (from: string | undefined, to: string | undefined): void => {
      if (from && to && from !== to) setBounded(aliases, from, to, MAX_REMEMBERED);
    };
    const suspects = records.filter((record) => mayHaveTwin.has(record));
    const leftOut = new Set<TelemetryRecord>();
    /** The services whose request only OpenTelemetry has seen, and with it all of their work. */
    const untraced = new Set<unknown>();
    const plumbingIds = new Set<unknown>();
    let hasException = false;

    // Requests come first, the outermost one before all. They say which of our traces to look in.
    for (const record of [...suspects.filter(isRequest).reverse(), ...suspects.filter((each) => !isRequest(each))]) {
      if (untraced.has(record.app)) continue;
      const twin = twins.take(record, isRequest(record) ? undefined : aliases.get(traceId));
      if (!twin && isRequest(record)) untraced.add(record.app);
      if (!twin) continue;
      leftOut.add(record);
      alias(record.spanId, twin.spanId);
      if (twin.app) setBounded(appNames, record.app, twin.app, MAX_REMEMBERED);
      hasException ||= isRequest(twin) && !!twin.exception;
      if (isRequest(twin) && !aliases.has(traceId)) setBounded(aliases, traceId, twin.traceId, MAX_REMEMBERED);
    }
    const isTwinned = aliases.has(traceId) || leftOut.size > 0 || appNames.has(suspects[0]?.app);
    for (const record of isTwinned ? suspects : []) {
      if (untraced.has(record.app) || !isPlumbing(record) || isFailure(record) && !hasException) continue;
      leftOut.add(record);
      plumbingIds.add(record.spanId);
      alias(record.spanId, record.parentSpanId);
    }
    // Each layer that an exception passed has noted it, and our record has it too.
    const isEcho = ({ level, exception, parentSpanId }: TelemetryRecord): boolean =>
      hasException && level === "warn" && !!exception && plumbingIds.has(parentSpanId);
    return records.filter((record) => !leftOut.has(record) && !isEcho(record)).map((record) => ({
      ...record,
      traceId: aliases.get(traceId) ?? traceId,
      parentSpanId: standIn(record.parentSpanId),
      app: !untraced.has(record.app) && appNames.get(record.app) || record.app,
    }));
  }

  function release(until: number): void {
    const due = [...waiting].filter(([, { dueAt }]) => dueAt <= until);
    if (due.length === 0) return;
    twins.add(readLog().filter((record) => !written.delete(identityOf(record))));
    for (const [traceId, { records }] of due) {
      waiting.delete(traceId);
      held -= records.length;
    }
    write(due.flatMap(([, { records }]) => merge(records)));
  }

  function hold(record: TelemetryRecord, isJavaScript: boolean): void {
    const now = Date.now();
    const { traceId, parentSpanId } = record;
    let group = waiting.get(traceId);
    if (!group) waiting.set(traceId, group = { records: [], dueAt: Infinity });
    group.records.push(record);
    held++;
    if (isJavaScript) mayHaveTwin.add(record);
    const isComplete = !parentSpanId || isJavaScript && isRequest(record) || aliases.has(traceId);
    const wait = isComplete ? SETTLE_MS : isRequest(record) ? CALLER_WAIT_MS : MAX_WAIT_MS;
    group.dueAt = Math.min(group.dueAt, now + wait);
  }

  return {
    add(batches) {
      // Until a JavaScript app has sent anything, no trace can have a twin.
      if (!timer && !batches.some(({ isJavaScript }) => isJavaScript)) {
        return write(batches.flatMap(({ records }) => records));
      }
      timer ??= setInterval(() => release(Date.now()), TICK_MS);
      for (const { records, isJavaScript } of batches) for (const record of records) hold(record, isJavaScript);
      if (held > MAX_HELD) release(Infinity);
    },
    finish() {
      clearInterval(timer);
      release(Infinity);
    },
  };
}
