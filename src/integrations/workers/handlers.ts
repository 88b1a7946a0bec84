/** What each of a Worker's handlers is, as a record: a request, a job or a span. */

import { attempt } from "../../core/attempt.ts";
import { contextStorage, currentContext, type TraceContext } from "../../core/context/context.ts";
import { openSpan, runSpan } from "../../core/context/span.ts";
import { isTracing } from "../../instrument/adapter.ts";
import { handleRequest } from "../../instrument/inbound/web_handler.ts";
import { type JobFields, runJob } from "../../instrument/job.ts";
import { flushAfter, type HandlerCall, type TraceHandlerCall } from "./handler_call.ts";
import { describeBatch, type MessageBatch, takeContexts, watchRetries } from "./queue.ts";

function traceJob(
  call: HandlerCall,
  describe: () => JobFields,
  sender?: Partial<TraceContext>,
  outcome?: () => object | undefined,
): unknown {
  const fields = isTracing(call.options) && attempt(describe);
  if (!fields) return call.run();
  return flushAfter(call, () => runJob(call.options.telemetry, openSpan(sender), fields, call.run, outcome));
}

export const traceFetch: TraceHandlerCall = ({ options, args, lifetime, run }) =>
  handleRequest(options, args[0] as Request, [lifetime], run);

export const traceScheduled: TraceHandlerCall = (call) =>
  traceJob(call, () => ({ functionId: `cron:${(call.args[0] as { cron: string }).cron}` }));

export const traceQueueBatch: TraceHandlerCall = (call) => {
  const batch = call.args[0] as MessageBatch;
  // Also while tracing is off: the consumer must see the body that was sent.
  const senders = attempt(() => takeContexts(batch)) ?? [];
  return traceJob(call, () => describeBatch(batch, senders), senders[0], attempt(() => watchRetries(batch)));
};

export const traceAlarm: TraceHandlerCall = (call) =>
  traceJob(call, () => {
    const retries = (call.args[0] as { retryCount?: number } | undefined)?.retryCount;
    return retries === undefined ? { functionId: call.label } : { functionId: call.label, attempt: retries + 1 };
  });

/** No address and no header is recorded. */
export const traceEmail: TraceHandlerCall = (call) => traceJob(call, () => ({ functionId: "email" }));

export const traceTail: TraceHandlerCall = (call) =>
  traceJob(call, () => ({ functionId: "tail", attrs: { events: (call.args[0] as unknown[]).length } }));

/** An RPC method or a WebSocket handler. It starts a trace, unless its caller sent a context. */
export const traceMethod: TraceHandlerCall = (call) => {
  const { options, label, caller, run } = call;
  if (!isTracing(options)) return run();
  // Without `AsyncLocalStorage`, RPC can't always be told from the instance's calls to itself.
  if (!caller && !contextStorage()) return flushAfter(call, run);
  const record = { kind: "span", name: label, spanKind: "server" };
  return flushAfter(call, () => {
    let result: unknown;
    // Another kind of thenable is handed back untouched: it may be a lazy query, or an RPC promise to pipeline on.
    const outcome = runSpan(options.telemetry, openSpan(caller ?? currentContext()), record, () => {
      result = run();
      return result instanceof Promise ? result : undefined;
    });
    return outcome ?? result;
  });
};
