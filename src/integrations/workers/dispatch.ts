/** Asking for a job: a queue's message, or an instance of a Workflow. A trace can cross only inside its payload. */

import { attempt } from "../../core/attempt.ts";
import { currentContext, parentIn, runWithContext, type TraceContext } from "../../core/context/context.ts";
import { type Fields, observe } from "../../core/context/span.ts";
import { contextInPayload, dispatchJob } from "../../instrument/job.ts";
import { activeOptions } from "./invocation.ts";
import type { WorkerOptions } from "./options.ts";
import { describeWithoutData } from "./storage_errors.ts";
import { wrapMethod } from "./wrap_method.ts";

export interface Dispatch {
  eventName: string;
  /** The arguments to send, with the sender's context in them if the options ask for that. */
  argumentsFor(args: unknown[], sender: TraceContext, options: WorkerOptions): unknown[];
  /** More fields for the record, from what the call gave. */
  describeResult?(result: unknown, options: WorkerOptions): object;
}

/** A copy of a plain object with `_trace` added. Anything else is returned as it is. */
export function payloadWithTrace(payload: unknown, context: TraceContext): unknown {
  const canCarry = attempt(() => {
    const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(payload));
    return isPlain && !("_trace" in (payload as object)) && !("toJSON" in (payload as object));
  });
  if (!canCarry) return payload;
  // `parentIn` drops the stand-in for "no span", which another isolate would take for a real one.
  return { ...payload as object, _trace: { ...context, parentSpanId: parentIn(context) } };
}

/** Takes the context out of a payload, which is then as it was sent. */
export function takeContext(payload: unknown): Partial<TraceContext> | undefined {
  const context = contextInPayload(payload);
  if (context) attempt(() => delete (payload as { _trace?: unknown })._trace);
  return context;
}

/** Records each call of a method as a `job.dispatch`. */
export function traceDispatch(binding: object, method: string, dispatch: Dispatch): void {
  wrapMethod(binding, method, (original, args) => {
    const options = activeOptions();
    if (!options) return original(...args);

    const sender = currentContext() ?? runWithContext(undefined, currentContext)!;
    const record: Fields & { eventName: string } = { kind: "job.dispatch", eventName: dispatch.eventName };
    const send = (): unknown => original(...attempt(() => dispatch.argumentsFor(args, sender, options)) ?? args);
    return observe(sender, send, (result) => {
      dispatchJob(options.telemetry, sender, {
        ...record,
        ...attempt(() => dispatch.describeResult?.(result, options)),
      });
      return result;
    }, (error) => {
      const { exception } = describeWithoutData(error, args);
      dispatchJob(options.telemetry, sender, { ...record, error: exception.name, exception });
    });
  });
}
