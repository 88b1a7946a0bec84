/** Which traced handler is running. All handlers of a Worker share its bindings, and each may have its own options. */

import { contextStorage, currentContext } from "../../core/context/context.ts";
import { isTracing } from "../../instrument/adapter.ts";
import type { WorkersTraceOptions } from "./options.ts";

export interface Invocation {
  options: WorkersTraceOptions;
  /** The Durable Object or entrypoint instance that was called. */
  instance?: object;
}

interface InvocationStorage {
  getStore(): Invocation | undefined;
  run<T>(invocation: Invocation, fn: () => T): T;
}

let storage: InvocationStorage | undefined;
let latestOptions: WorkersTraceOptions | undefined;

export function runInvocation<T>(invocation: Invocation, fn: () => T): T {
  latestOptions = invocation.options;
  const Storage = contextStorage()?.constructor as (new () => InvocationStorage) | undefined;
  if (!Storage) return fn();
  return (storage ??= new Storage()).run(invocation, fn);
}

/** Whether the running code belongs to a call that `instance` is already serving. */
export function isInsideCallTo(instance: object): boolean {
  return storage?.getStore()?.instance === instance;
}

/** The options to record a binding's call with, or `undefined` when it is not to be recorded. */
export function activeOptions(): WorkersTraceOptions | undefined {
  // An event listener has no invocation, but may have opened a span. Without the storage there is no telling.
  const options = storage?.getStore()?.options ?? (!storage || currentContext() ? latestOptions : undefined);
  return options && isTracing(options) ? options : undefined;
}
