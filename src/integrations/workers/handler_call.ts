import type { TraceContext } from "../../core/context/context.ts";
import type { Lifetime } from "../../core/runtime.ts";
import { flushInBackground } from "../../instrument/adapter.ts";
import type { WorkerOptions } from "./options.ts";

/** One call of a handler. */
export interface HandlerCall {
  options: WorkerOptions;
  /** The handler's name, after its class's if it has one. */
  label: string;
  args: unknown[];
  /** The context that came with an RPC call. */
  caller?: Partial<TraceContext>;
  lifetime: Lifetime | undefined;
  run(): unknown;
}

export type TraceHandlerCall = (call: HandlerCall) => unknown;

/** Runs `work`, and flushes when it has ended. */
export function flushAfter({ options, lifetime }: HandlerCall, work: () => unknown): unknown {
  const flush = (): void => flushInBackground(options.telemetry, lifetime);
  let result: unknown;
  try {
    result = work();
    return result instanceof Promise ? result.finally(flush) : result;
  } finally {
    if (!(result instanceof Promise)) flush();
  }
}
