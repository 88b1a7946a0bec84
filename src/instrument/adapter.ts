import { attempt } from "../core/attempt.ts";
import { checkOption, checkTypes } from "../core/check_option.ts";
import type { TraceContext } from "../core/context/context.ts";
import type { Emitter } from "../core/records/records.ts";
import { ambientLifetime, type Lifetime } from "../core/runtime.ts";

/** The options that every adapter takes. */
export interface AdapterOptions<E> {
  /** Where the records go. Only its `emit` is needed. */
  telemetry: Emitter<E>;
  /** Asked for each piece of work. While it is false, or throws, the adapter does nothing. */
  isEnabled?: () => boolean;
}

/** What to spread into a job's payload so that the job continues the trace. Empty outside a trace. */
export type TracePayload = { _trace: TraceContext } | { _trace?: undefined };

export function checkAdapterOptions(options: AdapterOptions<never>): void {
  // A forgotten `await` is the usual way to get here.
  const hasEmit = typeof options?.telemetry?.emit === "function";
  checkOption("telemetry", null, hasEmit, "the result of await createTelemetry()");
  checkTypes(options, "function", "isEnabled");
}

export function isTracing({ isEnabled }: AdapterOptions<never>): boolean {
  return !isEnabled || !!attempt(isEnabled);
}

export function tracePayload(context: TraceContext | undefined): TracePayload {
  return context ? { _trace: { ...context } } : {};
}

/** Where the platform has `waitUntil`, keeps the invocation alive until the telemetry has flushed. */
export function flushInBackground(telemetry: object, lifetime?: Lifetime): void {
  attempt(() => {
    const platform = lifetime?.waitUntil ? lifetime : ambientLifetime();
    platform?.waitUntil?.(Promise.resolve((telemetry as { flush?(): unknown }).flush?.()).catch(() => {}));
  });
}
