import type { ContextStorage, TraceContext } from "./context/trace_context.ts";
import type { Propagator } from "./context/propagator.ts";

/** What all copies of the package in one process share. Next.js loads a module up to four times. */
export interface GlobalState {
  /** The `AsyncLocalStorage`, once one was found. */
  storage?: ContextStorage;
  /** The active context on a runtime without `AsyncLocalStorage`. */
  syncContext?: TraceContext;
  /** The context of the finished span that is being emitted right now. */
  emitting?: TraceContext;
  /** The span id that stands for "no parent" in a context that no span has opened. */
  noParent?: string;
  propagator?: Propagator;
  /** Errors whose own message must not be recorded, each with the description to record instead. */
  standIns?: WeakMap<object, object>;
  /** Describes what was thrown with its frames in the source. Set while `instrument` or a dev server's plugin runs. */
  mapThrown?: (thrown: unknown) => object;
  /** True while what reaches the console is the library's own output, or a log that is recorded already. */
  isConsoleMuted?: boolean;
  /** Each says of a console call's arguments that a dev server made the call, and not the app. */
  consoleFilters?: ((args: unknown[]) => boolean)[];
  /** True once a Vite dev server runs in this process. */
  hasDevServer?: boolean;
  /** The warnings that have been printed. */
  warned?: Set<string>;
  /** Inbound requests in progress, by their `Request` and by their context. */
  requests?: WeakMap<object, unknown>;
  /** The write buffers to empty when the process ends. */
  unwritten?: Set<() => void>;
  /** True from the exit event on, when no timer will fire again. */
  exiting?: boolean;
}

let state: GlobalState | undefined;

export function globalState(): GlobalState {
  return state ??= (globalThis as Record<symbol, GlobalState>)[Symbol.for("agent-telemetry")] ??= {};
}
