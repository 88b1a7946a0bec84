/**
 * Which span new work belongs to. A browser keeps no context across an `await`, so past the synchronous part of
 * `withSpan` the answer is the scope that began, or had work of its own end, most recently.
 */

import { currentContext, type TraceContext } from "../core/context/context.ts";

/** No scope adopts work for longer, so that a polling loop does not grow one trace for ever. */
export const MAX_SCOPE_MS = 30_000;

interface Scope {
  /** How long it stays active each time. */
  lingerMs: number;
  /** A reading of `performance.now()`. */
  endsAt: number;
  timer?: ReturnType<typeof setTimeout>;
}

export interface Scopes {
  current(): TraceContext | undefined;
  /** Makes `context` the active one for `lingerMs`, and again whenever it is resumed. */
  open(context: TraceContext, lingerMs: number): void;
  /** Work under `context` has ended, so what runs next probably continues it. */
  resume(context: TraceContext | undefined): void;
  close(context: TraceContext): void;
}

export function createScopes(): Scopes {
  const scopes = new WeakMap<TraceContext, Scope>();
  /** The most recent is last. */
  const active = new Set<TraceContext>();

  function leave(context: TraceContext): void {
    active.delete(context);
    clearTimeout(scopes.get(context)?.timer);
  }

  function resume(context: TraceContext | undefined): void {
    const scope = scopes.get(context!);
    if (!scope || performance.now() > scope.endsAt) return;
    leave(context!);
    active.add(context!);
    // A timer, unlike a deadline, waits for a slow handler to finish.
    scope.timer = setTimeout(() => leave(context!), scope.lingerMs);
  }

  return {
    current: () => currentContext() ?? [...active].pop(),
    open(context, lingerMs) {
      leave(context);
      scopes.set(context, { lingerMs, endsAt: performance.now() + MAX_SCOPE_MS });
      resume(context);
    },
    resume,
    close(context) {
      leave(context);
      scopes.delete(context);
    },
  };
}
