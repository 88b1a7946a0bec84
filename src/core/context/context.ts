import { attempt } from "../attempt.ts";
import { globalState } from "../global_state.ts";
import { generateSpanId, generateTraceId } from "./ids.ts";
import { builtin } from "../runtime.ts";
import type { ContextStorage, TraceContext } from "./trace_context.ts";

export type { TraceContext };

/** What a scoped function's result becomes: itself, except that a lazy thenable becomes a native promise. */
export type Started<T> = T extends PromiseLike<infer Value> ? Promise<Value> : T;

interface AsyncHooks {
  AsyncLocalStorage?: new () => ContextStorage;
}

/** The process's `AsyncLocalStorage`, if the runtime has one. */
export function contextStorage(): ContextStorage | undefined {
  const state = globalState();
  if (!state.storage) {
    // The edge runtimes of Vercel and Next.js have it as a global.
    const Storage = (globalThis as AsyncHooks).AsyncLocalStorage ??
      builtin<AsyncHooks>("async_hooks")?.AsyncLocalStorage;
    if (Storage) state.storage = new Storage();
  }
  return state.storage;
}

/**
 * The active context, or `undefined` outside any span.
 *
 * @example
 * ```ts
 * import { currentContext } from "@x/agent-telemetry";
 * const supportCode = currentContext()?.traceId;
 * ```
 */
export function currentContext(): TraceContext | undefined {
  const state = globalState();
  return state.storage?.getStore() ?? state.syncContext;
}

/** Calls `fn`, and starts a lazy thenable (a Prisma or Supabase query) at once, while the context still holds. */
function callAndStart(fn: () => unknown): unknown {
  const result = fn() as PromiseLike<unknown> | undefined;
  if (result === null || typeof result !== "object" && typeof result !== "function") return result;
  let isLazy = false;
  try {
    isLazy = result!.constructor !== Promise && typeof result!.then === "function";
  } catch {
    // A proxy may refuse. This is on every span's path, so it does without the closure that `attempt` needs.
  }
  return isLazy ? new Promise((resolve, reject) => result!.then(resolve, reject)) : result;
}

/** Runs `fn` in exactly this context, or in none. */
export function enterContext<T>(context: TraceContext | undefined, fn: () => T): Started<T> {
  const storage = contextStorage();
  if (storage) return storage.run(context, callAndStart, fn) as Started<T>;

  // Restoring the context as soon as `fn` returns loses it at an `await`, but can never mix two requests.
  const state = globalState();
  const outer = state.syncContext;
  state.syncContext = context;
  try {
    return callAndStart(fn) as Started<T>;
  } finally {
    state.syncContext = outer;
  }
}

/** The span that a record made in this context names as its parent. None where no span has opened yet. */
export function parentIn(context: Partial<TraceContext> | undefined): string | undefined {
  const spanId = context?.traceId && context.parentSpanId;
  return spanId && spanId !== globalState().noParent ? spanId : undefined;
}

/**
 * Runs `fn` in a context and returns its result. Without a trace id, or given `undefined`, it starts a fresh trace.
 *
 * @example
 * ```ts
 * import { currentContext, extract, runWithContext } from "@x/agent-telemetry";
 * const meta = { traceparent: "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01" };
 * runWithContext(extract(meta), () => console.log(currentContext()?.traceId));
 * ```
 */
export function runWithContext<T>(context: Partial<TraceContext> | undefined, fn: () => T): Started<T> {
  if (context?.traceId && context.parentSpanId) return enterContext(context as TraceContext, fn);
  // Headers need a span id even where there is no span. This one is left out of records.
  const parentSpanId = globalState().noParent ??= generateSpanId();
  return enterContext(
    { traceFlags: "01", ...context, traceId: context?.traceId || generateTraceId(), parentSpanId },
    fn,
  );
}

/**
 * Runs `fn` with more baggage, which travels in the headers of traced calls.
 *
 * @example
 * ```ts
 * import { inject, withBaggage } from "@x/agent-telemetry";
 * const headers = withBaggage({ tenant: "acme" }, () => inject());
 * ```
 */
export function withBaggage<T>(entries: Record<string, string>, fn: () => T): Started<T> {
  const context = currentContext();
  return runWithContext({ ...context, baggage: { ...context?.baggage, ...attempt(() => ({ ...entries })) } }, fn);
}
