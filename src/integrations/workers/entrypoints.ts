/** Wraps what a Worker exports: an object of handlers, or a class. */

import { contextStorage } from "../../core/context/context.ts";
import type { Lifetime } from "../../core/runtime.ts";
import { traceBindings } from "./bindings.ts";
import {
  lifetimeOf,
  traceAlarm,
  traceFetch,
  type TraceHandlerCall,
  traceMethod,
  traceQueueBatch,
  traceScheduled,
} from "./handlers.ts";
import { type Invocation, isInsideCallTo, runInvocation } from "./invocation.ts";
import type { WorkersTraceOptions } from "./options.ts";
import { defineMethod, type Method } from "./wrap_method.ts";

type Handlers = Record<string, TraceHandlerCall>;
export type EntrypointClass = new (...args: unknown[]) => object;

export const WORKER_HANDLERS: Handlers = { fetch: traceFetch, scheduled: traceScheduled, queue: traceQueueBatch };
export const DURABLE_OBJECT_HANDLERS: Handlers = { fetch: traceFetch, alarm: traceAlarm };

/** The methods of an object and of its prototypes, by name. Getters are not run. */
function methodsOf(object: object): [string, Method][] {
  const values = new Map<string, unknown>();
  for (let holder = object; holder && holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (name !== "constructor" && !values.has(name)) values.set(name, value);
    }
  }
  return [...values].filter((entry): entry is [string, Method] => typeof entry[1] === "function");
}

export function traceHandlerObject(worker: object, options: WorkersTraceOptions): object {
  const traced: Record<string, unknown> = { ...worker };
  for (const [name, method] of methodsOf(worker)) {
    const trace = Object.hasOwn(WORKER_HANDLERS, name) && WORKER_HANDLERS[name];
    traced[name] = !trace ? method.bind(worker) : (...args: unknown[]) => {
      const [event, env, ctx] = args;
      const run = (): unknown => method.apply(worker, args);
      traceBindings(env);
      const lifetime = lifetimeOf(options, ctx);
      return runInvocation({ options }, () => trace({ options, label: name, event, lifetime, run }));
    };
  }
  return traced;
}

/** A subclass, because RPC reaches only methods on a prototype, and private fields only the real instance. */
export function traceClass(Class: EntrypointClass, handlers: Handlers, options: WorkersTraceOptions): EntrypointClass {
  const lifetimes = new WeakMap<object, Lifetime | undefined>();

  function wrap(name: string, method: Method): Method {
    const handler = Object.hasOwn(handlers, name) ? handlers[name] : undefined;
    const label = Class.name ? `${Class.name}.${name}` : name;
    return function (this: object, ...args) {
      const run = (): unknown => method.apply(this, args);
      const isOwnCall = !lifetimes.has(this) || isInsideCallTo(this);
      if (isOwnCall) return run();
      // Without `AsyncLocalStorage`, RPC can't be told from the instance's calls to itself.
      const trace = handler ?? (contextStorage() ? traceMethod : run);
      const lifetime = lifetimes.get(this);
      return runInvocation({ options, instance: this }, () => trace({ options, label, event: args[0], lifetime, run }));
    };
  }

  function construct(args: unknown[], newTarget: EntrypointClass): object {
    const [ctx, env] = args;
    traceBindings(env);
    const lifetime = lifetimeOf(options, ctx);
    // As an invocation, so that what the constructor starts in `blockConcurrencyWhile` is the instance's own work.
    const invocation: Invocation = { options };
    const instance = runInvocation(invocation, () => Reflect.construct(Class, args, newTarget));
    invocation.instance = instance;
    lifetimes.set(instance, lifetime);
    // A handler that is a field, as in `fetch = app.fetch`, hides the prototype's.
    for (const name of Object.keys(handlers)) {
      const field = Object.getOwnPropertyDescriptor(instance, name)?.value;
      if (typeof field === "function") defineMethod(instance, name, wrap(name, field));
    }
    return instance;
  }

  class Traced extends Class {
    // @ts-expect-error `construct` stands in for `super`, which TypeScript does not allow in a callback.
    constructor(...args: unknown[]) {
      return construct(args, new.target);
    }
  }
  for (const [name, method] of methodsOf(Class.prototype)) defineMethod(Traced.prototype, name, wrap(name, method));
  return Object.defineProperty(Traced, "name", { value: Class.name });
}
