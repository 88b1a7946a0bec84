/** Which traced handler is running. All handlers of a Worker share its bindings, and each may have its own options. */

import { contextStorage, currentContext } from "../../core/context/context.ts";
import { isUntraced } from "../../core/context/untraced.ts";
import { globalState } from "../../core/global_state.ts";
import { isTracing } from "../../instrument/adapter.ts";
import type { Flusher } from "./flusher.ts";
import type { WorkerOptions } from "./options.ts";

export interface Invocation {
  options: WorkerOptions;
  /** The Durable Object or entrypoint instance that was called. */
  instance?: object;
  /** Whether a constructor is running, whose instance is not known yet. */
  isConstructing?: boolean;
  flusher?: Flusher;
}

interface InvocationStorage {
  getStore(): Invocation | undefined;
  run<T>(invocation: Invocation, fn: () => T): T;
}

/** A Worker that imports the package and runs under `run --auto` holds two copies, which wrap the same bindings. */
interface WorkersState {
  storage?: InvocationStorage;
  latestOptions?: WorkerOptions;
  /** What has been wrapped, or is itself a wrapper. */
  wrapped: WeakSet<object>;
  /** For each execution context, the flusher of its latest invocation. */
  flushers: WeakMap<object, Flusher>;
  /** The runtime's own `waitUntil` of each execution context. */
  waitUntils: WeakMap<object, (work: Promise<unknown>) => void>;
  /** What `run --auto` switches on, also for the Worker's own wrappers. */
  defaults?: Partial<WorkerOptions>;
}

export function workersState(): WorkersState {
  const state = globalState() as { workers?: WorkersState };
  return state.workers ??= { wrapped: new WeakSet(), flushers: new WeakMap(), waitUntils: new WeakMap() };
}

/** True once for each object, so that nothing is wrapped twice. */
export function isFirstSight(value: unknown): value is Record<string, unknown> {
  const { wrapped } = workersState();
  if (Object(value) !== value || wrapped.has(value as object)) return false;
  wrapped.add(value as object);
  return true;
}

export function runInvocation<T>(invocation: Invocation, fn: () => T): T {
  const state = workersState();
  state.latestOptions = invocation.options;
  const Storage = contextStorage()?.constructor as (new () => InvocationStorage) | undefined;
  if (!Storage) return fn();
  return (state.storage ??= new Storage()).run(invocation, fn);
}

export function currentInvocation(): Invocation | undefined {
  return workersState().storage?.getStore();
}

/** The options to record a binding's call with, or `undefined` when it is not to be recorded. */
export function activeOptions(): WorkerOptions | undefined {
  const { storage, latestOptions, defaults } = workersState();
  // An event listener has no invocation, but may have opened a span. Without the storage there is no telling.
  // Under `run --auto` the whole Worker is traced.
  const options = storage?.getStore()?.options ??
    (!storage || defaults || currentContext() ? latestOptions : undefined);
  return options && isTracing(options) && !isUntraced(currentContext()) ? options : undefined;
}
