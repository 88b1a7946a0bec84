/** Puts `_trace` into the events that are sent, and takes it out of sight again in those that arrive. */

import { attempt } from "../../core/attempt.ts";
import { currentContext, parentIn, type TraceContext } from "../../core/context/context.ts";
import { extractEntitiesFromEvent } from "../../core/records/entities.ts";
import type { JobEvents } from "../../core/records/records.ts";
import { type AdapterOptions, isTracing } from "../../instrument/adapter.ts";
import { contextInPayload, dispatchJob } from "../../instrument/job.ts";

/** The options of `createInngestTrace`. */
export interface InngestTraceOptions extends AdapterOptions<JobEvents> {
  /** The middleware's name. By default `agent-telemetry/trace`. */
  name?: string;
  /** The keys of an event's data whose string values are recorded as `entities`. */
  entityKeys?: readonly string[];
}

export interface InngestEvent {
  name?: string;
  data?: unknown;
}

/** Inngest 3 passes `step.invoke` through the hook for sends under this name, each time that it finds the step. */
const INVOCATION = "inngest/function.invoked";
export const FUNCTION_FAILED = "inngest/function.failed";

/** A `_trace` on its way. `auto` tells the one that was added here from one that the sender's code wrote. */
interface TracedData {
  _trace?: Partial<TraceContext> & { auto?: true };
}

/** The event that holds the sender's data. One that tells of a failed run has it inside. */
export function originOf(event: InngestEvent): InngestEvent | undefined {
  return event.name === FUNCTION_FAILED ? (event.data as { event?: InngestEvent }).event : event;
}

export function entitiesIn({ entityKeys = [] }: InngestTraceOptions, data: unknown): { entities?: object } {
  const entities = attempt(() => extractEntitiesFromEvent(data, entityKeys));
  return entities ? { entities } : {};
}

/** A copy of the event with `_trace` in its data. One that has its own, or whose data is no plain object, stays. */
export function eventWithTrace<Event extends InngestEvent>(event: Event, context: TraceContext | undefined): Event {
  return attempt(() => {
    if (![Object.prototype, null].includes(Object.getPrototypeOf(event.data ?? {}))) return event;
    // The copy leaves out a `_trace` that `hideTraces` hid. Its event is being passed on, so the active context wins.
    const data: TracedData = { ...event.data as object };
    if (data._trace !== undefined) return event;
    const sender = context ? { ...context, parentSpanId: parentIn(context) } : contextInPayload(event.data);
    return sender ? { ...event, data: { ...data, _trace: { ...sender, auto: true } } } : event;
  }) ?? event;
}

/** Gives the events to send in place of `events`, and emits a `job.dispatch` for each that is part of a trace. */
export function dispatchEvents(options: InngestTraceOptions, events: readonly InngestEvent[]): InngestEvent[] {
  if (!isTracing(options)) return [...events];
  const context = currentContext();
  return events.map((given) => {
    const event = eventWithTrace(given, context);
    attempt(() => {
      const sender = contextInPayload(event.data) as TraceContext | undefined ?? context;
      if (!sender || event.name === INVOCATION) return;
      dispatchJob(options.telemetry, sender, { eventName: event.name!, ...entitiesIn(options, event.data) });
    });
    return event;
  });
}

function hideTrace(event: InngestEvent): void {
  const data = originOf(event)?.data as TracedData | undefined;
  if (data?._trace?.auto !== true) return;
  const { auto: _, ...value } = data._trace;
  Object.defineProperty(data, "_trace", { value, enumerable: false });
}

/**
 * Gives the events among `values` the keys that their sender wrote. A `_trace` that `eventWithTrace` added can still be
 * read, but fails no strict schema and does not end up in a row that is made from `event.data`.
 */
export function hideTraces(values: readonly unknown[]): void {
  for (const value of values) if (value) attempt(() => hideTrace(value));
}
