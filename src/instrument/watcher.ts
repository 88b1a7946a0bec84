/**
 * Where `instrument` plugs into the lifecycles. What only it needs (call sites, the text of refusals, hung requests)
 * stays behind this seam, so that an adapter alone neither bundles it nor pays for it.
 */

import type { TraceContext } from "../core/context/context.ts";
import type { Fields, OpenSpan } from "../core/context/span.ts";
import { globalState } from "../core/global_state.ts";
import type { AdapterOptions } from "./adapter.ts";

/** The options of an adapter, or of a hook, which gives way to any adapter that traces the same work. */
export type RecorderOptions = AdapterOptions<never> & { isHook?: boolean };

/** A request, call or query in progress. */
export interface Traced {
  options: RecorderOptions;
  span: OpenSpan;
}

/** A call or query. It is open until its record has a `duration_ms`, which `closeSpan` gives it. */
export interface Work extends Traced {
  record: Fields;
  /** What tells this work from other work that its implementation does, such as a call's method and URL. */
  target?: string;
  /** The line that began the work. It is asked for only when a request hangs on it. */
  site?: () => string | undefined;
  /** For a wait on a pool, the line that took most of the connections that are out. */
  heldBy?: () => string | undefined;
}

/** None of these may throw. */
export interface Watcher<Request extends Traced = Traced> {
  requestBegan(request: Request): void;
  /** An adapter, whose options the request now has, took it over from a hook. */
  requestTakenOver(request: Request): void;
  /** `record` is about to be written and may be added to. There is none for a request that is left out. */
  requestEnded(request: Request, record?: Fields): void;
  workBegan(work: Work): void;
  /** The request that work in this context belongs to. It may have ended. */
  requestOf(context: TraceContext | undefined): Request | undefined;
}

interface TracingState {
  watcher?: Watcher;
  /** Under `registerOtel`, where a request goes on that a library has opened a span for. `sent` is from its headers. */
  bridgedRequest?(sent: Partial<TraceContext> | undefined): TraceContext | undefined;
  /** Calls and queries, by the context that runs inside them. */
  work?: WeakMap<TraceContext, Work>;
}

/** What every copy of the package knows about the work in progress. */
export const tracingState = globalState as () => TracingState;

/**
 * The one rule for work that two layers see: whether `inner` leaves it to the record that `outer` has begun.
 * A hook never adds a second record, and hands its own over to an adapter. Two adapters share a record only if they
 * share a telemetry.
 */
export function joins(outer: Traced, inner: RecorderOptions): boolean {
  if (outer.options.isHook && !inner.isHook) outer.options = inner;
  return inner.isHook || outer.options.telemetry === inner.telemetry;
}
