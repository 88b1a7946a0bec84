/** Both ends of a queue. Messages have no headers, so a trace can cross only inside a body. */

import { attempt } from "../../core/attempt.ts";
import { currentContext, parentIn, runWithContext, type TraceContext } from "../../core/context/context.ts";
import type { SpanLink } from "../../core/records/records.ts";
import { type Fields, observe } from "../../core/context/span.ts";
import { contextInPayload, dispatchJob, type JobFields } from "../../instrument/job.ts";
import { activeOptions } from "./invocation.ts";
import { markFailedWithoutData } from "./storage_call.ts";
import { wrapMethod } from "./wrap_method.ts";

export interface MessageBatch {
  queue: string;
  messages: readonly { id: string; attempts?: number; body: unknown }[];
}

/** Adds a context to the arguments of a send. */
type AddTrace = (args: unknown[], context: TraceContext) => unknown[];

function bodyWithTrace(body: unknown, context: TraceContext): unknown {
  const canCarry = attempt(() => {
    const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(body));
    return isPlain && !("_trace" in (body as object)) && !("toJSON" in (body as object));
  });
  if (!canCarry) return body;
  // `parentIn` drops the stand-in for "no span", which another isolate would take for a real one.
  return { ...body as object, _trace: { ...context, parentSpanId: parentIn(context) } };
}

const addToMessage: AddTrace = ([body, ...rest], context) => [bodyWithTrace(body, context), ...rest];

const addToBatch: AddTrace = ([messages, ...rest], context) => [
  [...messages as Iterable<{ body: unknown }>].map((message) =>
    attempt(() => ({ ...message, body: bodyWithTrace(message.body, context) })) ?? message
  ),
  ...rest,
];

function traceSend(queue: object, method: string, eventName: string, addTrace: AddTrace): void {
  wrapMethod(queue, method, (original, args) => {
    const options = activeOptions();
    if (!options) return original(...args);

    const sender = currentContext() ?? runWithContext(undefined, currentContext)!;
    const record: Fields & { eventName: string } = { kind: "job.dispatch", eventName };
    const send = (): unknown => original(...options.propagateQueues ? addTrace(args, sender) : args);
    return observe(sender, send, (value) => {
      dispatchJob(options.telemetry, sender, record);
      return value;
    }, (error) => {
      markFailedWithoutData(record, error);
      dispatchJob(options.telemetry, sender, record);
    });
  });
}

/** Traces a producer's binding. `name` is the binding's, since the runtime does not tell the queue's own. */
export function traceQueue(queue: object, name: string): void {
  traceSend(queue, "send", name, addToMessage);
  traceSend(queue, "sendBatch", name, addToBatch);
}

/** Takes the contexts out of a batch's bodies, which are then as they were sent. */
export function takeContexts({ messages }: MessageBatch): Partial<TraceContext>[] {
  return messages.flatMap(({ body }) => {
    const context = contextInPayload(body);
    if (!context) return [];
    attempt(() => delete (body as { _trace?: unknown })._trace);
    return [context];
  });
}

/** A batch is one job. It hangs under the first sender, and links the others. */
export function describeBatch({ queue, messages }: MessageBatch, senders: Partial<TraceContext>[]): JobFields {
  const links = new Map<string, SpanLink>();
  for (const { traceId, parentSpanId: spanId } of senders) {
    const isParent = traceId === senders[0].traceId && spanId === senders[0].parentSpanId;
    if (traceId && spanId && !isParent) links.set(traceId + spanId, { traceId, spanId });
  }
  const fields: JobFields = { functionId: `queue:${queue}`, attrs: { messages: messages.length } };
  if (messages[0]?.id) fields.runId = messages[0].id;
  if (messages[0]?.attempts) fields.attempt = messages[0].attempts;
  if (links.size > 0) fields.links = [...links.values()];
  return fields;
}
