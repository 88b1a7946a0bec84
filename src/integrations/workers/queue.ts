/** Both ends of a queue. */

import { attempt } from "../../core/attempt.ts";
import type { TraceContext } from "../../core/context/context.ts";
import type { SpanLink } from "../../core/records/records.ts";
import type { JobFields } from "../../instrument/job.ts";
import { type Dispatch, payloadWithTrace, takeContext, traceDispatch } from "./dispatch.ts";
import { wrapMethod } from "./wrap_method.ts";

interface Message {
  id: string;
  attempts?: number;
  body: unknown;
}

export interface MessageBatch {
  queue: string;
  messages: readonly Message[];
}

/** Adds a context to the arguments of a send. */
type AddTrace = (args: unknown[], context: TraceContext) => unknown[];

const addToMessage: AddTrace = ([body, ...rest], context) => [payloadWithTrace(body, context), ...rest];

const addToBatch: AddTrace = ([messages, ...rest], context) => [
  [...messages as Iterable<{ body: unknown }>].map((message) =>
    attempt(() => ({ ...message, body: payloadWithTrace(message.body, context) })) ?? message
  ),
  ...rest,
];

/** Traces a producer's binding. `name` is the binding's, since the runtime does not tell the queue's own. */
export function traceQueue(queue: object, name: string): void {
  const sending = (addTrace: AddTrace): Dispatch => ({
    eventName: name,
    argumentsFor: (args, sender, { propagateQueues }) => propagateQueues ? addTrace(args, sender) : args,
  });
  traceDispatch(queue, "send", sending(addToMessage));
  traceDispatch(queue, "sendBatch", sending(addToBatch));
}

export function takeContexts({ messages }: MessageBatch): Partial<TraceContext>[] {
  return messages.flatMap(({ body }) => takeContext(body) ?? []);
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

/** Returns what gives the fields that fail the batch's job, once its handler has asked for a retry. */
export function watchRetries(batch: MessageBatch): () => object | undefined {
  const { messages } = batch;
  /** The first verdict on a message is the one that counts. */
  const isRetried = new Map<Message, boolean>();
  const watch = (target: object, method: string, concerned: readonly Message[], verdict: boolean): void =>
    wrapMethod(target, method, (original, args) => {
      const result = original(...args);
      for (const message of concerned) if (!isRetried.has(message)) isRetried.set(message, verdict);
      return result;
    });
  watch(batch, "ackAll", messages, false);
  watch(batch, "retryAll", messages, true);
  for (const message of messages) {
    watch(message, "ack", [message], false);
    watch(message, "retry", [message], true);
  }

  return () => {
    const retried = messages.filter((message) => isRetried.get(message)).length;
    return retried > 0 ? { status: "error", error: "Retry", attrs: { messages: messages.length, retried } } : undefined;
  };
}
