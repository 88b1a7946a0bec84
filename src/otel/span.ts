/** OpenTelemetry's `Span`, written as our records. */

import { attempt } from "../core/attempt.ts";
import { wallClock } from "../core/clock.ts";
import { parentIn, type TraceContext } from "../core/context/context.ts";
import { describeError } from "../core/records/exception.ts";
import { textOf } from "../core/records/record_fields.ts";
import type { Attrs, Emitter, ExceptionInfo, SpanLink } from "../core/records/records.ts";
import { emitIn, type Fields, openSpan } from "../core/context/span.ts";
import { SPAN_KINDS } from "../core/records/span_kinds.ts";
import type { OtelSpanContext } from "./api_types.ts";
import { toSpanContext } from "./convert_context.ts";
import { exceptionIn, failureOf } from "./incoming/exception.ts";
import { cleanAttributes, cleanException, cleanMessage, cleanName } from "./incoming/private_data.ts";
import { copyAttributes, epochMs, isTimeInput, type TimeInput } from "./span_input.ts";

const STATUS_OK = 1;
const STATUS_ERROR = 2;

interface Link {
  context: OtelSpanContext;
}

export interface SpanOptions {
  kind?: number;
  attributes?: Attrs;
  links?: Link[];
  startTime?: TimeInput;
  root?: boolean;
}

/** What becomes of the calls on a span. Its events are logs under it, whoever owns it. */
interface SpanRecorder {
  setAttributes(attributes: Attrs): void;
  setStatus(code: number, message?: string): void;
  recordException(exception: ExceptionInfo, time: unknown): void;
  addLink?(link: SpanLink): void;
  updateName?(name: string): void;
  /** Absent where the span is not the caller's to end. */
  end?(time: unknown): void;
}

const clockOrigin = (): number => wallClock() - performance.now();

function logUnder(telemetry: Emitter<never>, context: TraceContext, fields: Attrs, time?: unknown): void {
  const timestamp = new Date(epochMs(time, clockOrigin()) ?? wallClock()).toISOString();
  const ids = { traceId: context.traceId, parentSpanId: parentIn(context) };
  emitIn(telemetry, context, { kind: "log", ...ids, timestamp, ...fields });
}

/** An exception that did not fail its span was handled, so it is a warning. */
function handledException(exception: ExceptionInfo): Attrs {
  return { level: "warn", message: exception.name, exception: cleanException(exception) };
}

/** The object that a library holds. No method throws, and none does anything once the span has ended. */
function spanObject(telemetry: Emitter<never>, context: TraceContext, recorder: SpanRecorder): object {
  const spanContext = toSpanContext(context);
  let hasEnded = false;
  const method = <Args extends unknown[]>(fn: (...args: Args) => void) => (...args: Args): object => {
    if (!hasEnded) attempt(() => fn(...args));
    return span;
  };
  const addLink = ({ context: { traceId, spanId } }: Link): void => recorder.addLink?.({ traceId, spanId });

  const span = {
    spanContext: () => spanContext,
    isRecording: () => !hasEnded,
    setAttribute: method((key: string, value: unknown) => recorder.setAttributes(copyAttributes({ [key]: value }))),
    setAttributes: method((attributes: Attrs) => recorder.setAttributes(copyAttributes(attributes))),
    setStatus: method((status: { code: number; message?: string }) => recorder.setStatus(status.code, status.message)),
    recordException: method((error: unknown, time?: TimeInput) => recorder.recordException(describeError(error), time)),
    addEvent: method((name: string, second?: Attrs | TimeInput, third?: TimeInput) => {
      const [attrs, time] = isTimeInput(second) ? [undefined, third ?? second] : [second, third];
      const exception = name === "exception" && attrs && exceptionIn(attrs);
      if (exception) return recorder.recordException(exception, time);
      const message = cleanMessage(String(name));
      logUnder(telemetry, context, { level: "info", message, attrs: attrs && cleanAttributes(attrs) }, time);
    }),
    addLink: method(addLink),
    addLinks: method((links: Link[]) => links.forEach(addLink)),
    updateName: method((name: string) => recorder.updateName?.(name)),
    end: method((time?: TimeInput) => {
      hasEnded = !!recorder.end;
      recorder.end?.(time);
    }),
  };
  return span;
}

/** Stands for one of our own spans. Its record is out of reach, so what a library adds to it becomes logs under it. */
export function borrowSpan(telemetry: Emitter<never>, context: TraceContext): object {
  const log = (fields: Attrs, time?: unknown): void => logUnder(telemetry, context, fields, time);
  return spanObject(telemetry, context, {
    setAttributes(given) {
      const attrs = cleanAttributes(given);
      if (Object.keys(attrs).length > 0) log({ level: "debug", message: "span attributes", attrs });
    },
    setStatus(code, message) {
      if (code !== STATUS_ERROR) return;
      log({
        level: "error",
        message: "span failed",
        exception: message ? describeError(cleanMessage(message)) : undefined,
      });
    },
    recordException: (exception, time) => log(handledException(exception), time),
  });
}

/** Begins a span that is written as one `span` record when it ends. */
export function startSpan(
  telemetry: Emitter<never>,
  name: string,
  options: SpanOptions,
  parent: Partial<TraceContext> | undefined,
): object {
  const { context, parentSpanId, startedAt } = openSpan(parent);
  // One origin for both ends, so that the duration does not depend on the wall clock.
  const origin = wallClock() - startedAt;
  const start = epochMs(options.startTime, origin) ?? origin + startedAt;
  const attrs = new Map(Object.entries(copyAttributes(options.attributes)));
  const links = (options.links ?? []).map(({ context: { traceId, spanId } }): SpanLink => ({ traceId, spanId }));
  let status: { code: number; message?: string } | undefined;
  /** The latest exception. Only the end tells whether it failed the span. */
  let thrown: { exception: ExceptionInfo; time: unknown } | undefined;

  function logThrown(): void {
    if (thrown) logUnder(telemetry, context, handledException(thrown.exception), thrown.time);
  }

  function end(time: unknown): void {
    const endedAt = Math.max(epochMs(time, origin) ?? origin + performance.now(), start);
    // Only now is it known which database a statement is for, and so how to read it.
    const given = Object.fromEntries(attrs);
    const record: Fields = { kind: "span", name: cleanName(String(name), given), status: "success" };
    record.spanKind = SPAN_KINDS[options.kind!];
    const clean = cleanAttributes(given);
    if (Object.keys(clean).length > 0) record.attrs = clean;
    if (links.length > 0) record.links = links;
    if (status?.code === STATUS_ERROR) {
      // The message may quote user data, so it goes where `errorDetail` governs it.
      const failure = failureOf(thrown?.exception, textOf(status.message), given["error.type"]);
      Object.assign(record, failure, { exception: cleanException(failure.exception, given) });
    } else {
      logThrown();
    }
    emitIn(telemetry, context, {
      ...record,
      traceId: context.traceId,
      spanId: context.parentSpanId,
      parentSpanId,
      timestamp: new Date(endedAt).toISOString(),
      duration_ms: Math.round((endedAt - start) * 1000) / 1000,
    });
  }

  return spanObject(telemetry, context, {
    setAttributes: (more) => Object.entries(more).forEach(([key, value]) => attrs.set(key, value)),
    setStatus(code, message) {
      // As the specification asks: unset changes nothing, and OK is final.
      if (code && status?.code !== STATUS_OK) status = { code, message };
    },
    recordException(exception, time) {
      logThrown();
      thrown = { exception, time: time ?? wallClock() };
    },
    addLink: (link) => void links.push(link),
    updateName: (newName) => void (name = newName),
    end,
  });
}
