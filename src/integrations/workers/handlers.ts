/** What each of a Worker's handlers is, as a record: a request, a job or a span. */

import { attempt } from "../../core/attempt.ts";
import { currentContext, type TraceContext } from "../../core/context/context.ts";
import type { Lifetime } from "../../core/runtime.ts";
import { openSpan, runSpan } from "../../core/context/span.ts";
import { flushInBackground, isTracing } from "../../instrument/adapter.ts";
import { handleRequest } from "../../instrument/inbound/web_handler.ts";
import { type JobFields, runJob } from "../../instrument/job.ts";
import type { WorkersTraceOptions } from "./options.ts";
import { describeBatch, type MessageBatch, takeContexts } from "./queue.ts";
import { wrapMethod } from "./wrap_method.ts";

/** One call of a handler. */
export interface HandlerCall {
  options: WorkersTraceOptions;
  /** The handler's name, after its class's if it has one. */
  label: string;
  /** The handler's first argument. */
  event: unknown;
  lifetime: Lifetime | undefined;
  run(): unknown;
}

export type TraceHandlerCall = (call: HandlerCall) => unknown;

/** Each execution context's own `waitUntil`, from before it was wrapped. */
const lifetimes = /* @__PURE__ */ new WeakMap<object, Lifetime>();

/** Makes work that is handed to `waitUntil` flush when it ends, which is after the handler's own flush. */
export function lifetimeOf({ telemetry }: WorkersTraceOptions, ctx: unknown): Lifetime | undefined {
  return attempt(() => {
    const context = ctx as Required<Lifetime>;
    const lifetime = lifetimes.get(context) ?? { waitUntil: context.waitUntil.bind(context) };
    if (lifetimes.has(context)) return lifetime;
    lifetimes.set(context, lifetime);
    wrapMethod(
      context,
      "waitUntil",
      (original, [work]) => original(Promise.resolve(work).finally(() => flushInBackground(telemetry, lifetime))),
    );
    return lifetime;
  });
}

function flushAfter({ options, lifetime }: HandlerCall, work: () => unknown): unknown {
  const flush = (): void => flushInBackground(options.telemetry, lifetime);
  let result: unknown;
  try {
    result = work();
    return result instanceof Promise ? result.finally(flush) : result;
  } finally {
    if (!(result instanceof Promise)) flush();
  }
}

function traceJob(call: HandlerCall, describe: () => JobFields, sender?: Partial<TraceContext>): unknown {
  const fields = isTracing(call.options) && attempt(describe);
  if (!fields) return call.run();
  return flushAfter(call, () => runJob(call.options.telemetry, openSpan(sender), fields, call.run));
}

export const traceFetch: TraceHandlerCall = ({ options, event, lifetime, run }) =>
  handleRequest(options, event as Request, [lifetime], run);

export const traceScheduled: TraceHandlerCall = (call) =>
  traceJob(call, () => ({ functionId: `cron:${(call.event as { cron: string }).cron}` }));

export const traceQueueBatch: TraceHandlerCall = (call) => {
  const batch = call.event as MessageBatch;
  // Also while tracing is off: the consumer must see the body that was sent.
  const senders = attempt(() => takeContexts(batch)) ?? [];
  return traceJob(call, () => describeBatch(batch, senders), senders[0]);
};

export const traceAlarm: TraceHandlerCall = (call) =>
  traceJob(call, () => {
    const retries = (call.event as { retryCount?: number } | undefined)?.retryCount;
    return retries === undefined ? { functionId: call.label } : { functionId: call.label, attempt: retries + 1 };
  });

/** An RPC method or a WebSocket handler. No context comes with either, so each call starts a trace. */
export const traceMethod: TraceHandlerCall = (call) => {
  const { options, label, run } = call;
  if (!isTracing(options)) return run();
  const record = { kind: "span", name: label, spanKind: "server" };
  return flushAfter(call, () => {
    let result: unknown;
    // Another kind of thenable is handed back untouched: it may be a lazy query, or an RPC promise to pipeline on.
    const outcome = runSpan(options.telemetry, openSpan(currentContext()), record, () => {
      result = run();
      return result instanceof Promise ? result : undefined;
    });
    return outcome ?? result;
  });
};
