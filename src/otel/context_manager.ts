/**
 * OpenTelemetry's `ContextManager` over our context.
 *
 * Our context says which span and baggage are active. An OpenTelemetry context also holds its `Span` object and any
 * other values, which must outlast our own spans in between. So it is kept in a second storage, and brought up to date
 * when our context has moved on.
 */

import { attempt } from "../core/attempt.ts";
import {
  contextStorage,
  currentContext,
  enterContext,
  runWithContext,
  type TraceContext,
} from "../core/context/context.ts";
import { isUntraced } from "../core/context/untraced.ts";
import type { OtelApi, OtelContext } from "./api_types.ts";
import { fromOtelContext, suppress, withOtelBaggage } from "./convert_context.ts";

type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

export interface ContextManager {
  active(): OtelContext;
  with(context: OtelContext, fn: AnyFunction, thisArg?: unknown, ...args: unknown[]): unknown;
  bind(context: OtelContext, target: unknown): unknown;
  enable(): ContextManager;
  disable(): ContextManager;
}

/** An OpenTelemetry context, and ours at the moment it was entered. */
interface Scope {
  otel: OtelContext;
  ours: TraceContext | undefined;
}

interface ScopeStorage {
  getStore(): Scope | undefined;
  run<T>(scope: Scope, fn: () => T): T;
}

/** Another `AsyncLocalStorage` or, on a runtime without one, a variable that holds until the first `await`. */
function createScopeStorage(): ScopeStorage {
  const Storage = contextStorage()?.constructor as (new () => ScopeStorage) | undefined;
  if (Storage) return new Storage();
  let current: Scope | undefined;
  return {
    getStore: () => current,
    run(scope, fn) {
      const outer = current;
      current = scope;
      try {
        return fn();
      } finally {
        current = outer;
      }
    },
  };
}

/** `spanFor` gives the object that stands for one of our own spans. */
export function createContextManager(api: OtelApi, spanFor: (context: TraceContext) => object): ContextManager {
  const scopes = createScopeStorage();
  const updated = new WeakMap<TraceContext, { scope: Scope | undefined; otel: OtelContext }>();
  const boundEmitters = new WeakSet<object>();

  function update(scope: Scope | undefined, ours: TraceContext): OtelContext {
    if (isUntraced(ours)) return suppress(api.ROOT_CONTEXT);
    // Another trace, such as a request to a server that was started inside a span, inherits nothing.
    const isRelated = scope && (!scope.ours || scope.ours.traceId === ours.traceId);
    const base = isRelated ? scope.otel : api.ROOT_CONTEXT;
    const isSameSpan = api.trace.getSpanContext(base)?.spanId === ours.parentSpanId;
    return withOtelBaggage(api, isSameSpan ? base : api.trace.setSpan(base, spanFor(ours)), ours.baggage);
  }

  function active(): OtelContext {
    const scope = scopes.getStore();
    const ours = currentContext();
    if (scope && scope.ours === ours) return scope.otel;
    if (!ours) return api.ROOT_CONTEXT;
    let entry = updated.get(ours);
    if (!entry || entry.scope !== scope) updated.set(ours, entry = { scope, otel: update(scope, ours) });
    return entry.otel;
  }

  function runWith(otel: OtelContext, fn: AnyFunction, thisArg?: unknown, ...args: unknown[]): unknown {
    // The result is boxed, or a thenable would be started and replaced. OpenTelemetry's callers expect the very object.
    const call = (): unknown[] => [scopes.run({ otel, ours: currentContext() }, () => fn.apply(thisArg, args))];
    const ours = attempt(() => fromOtelContext(api, otel));
    return (ours ? runWithContext(ours, call) : enterContext(undefined, call))[0];
  }

  function bindFunction(context: OtelContext, fn: AnyFunction): AnyFunction {
    const bound: AnyFunction = function (...args) {
      return runWith(context, fn, this, ...args);
    };
    // Express tells error handlers by their number of parameters.
    return Object.defineProperty(bound, "length", { value: fn.length });
  }

  function bind(context: OtelContext, target: unknown): unknown {
    if (typeof target === "function") return bindFunction(context, target as AnyFunction);
    const emitter = target as { emit?: AnyFunction; on?: unknown } | undefined;
    if (typeof emitter?.emit === "function" && typeof emitter.on === "function" && !boundEmitters.has(emitter)) {
      boundEmitters.add(emitter);
      const value = bindFunction(context, emitter.emit);
      Reflect.defineProperty(emitter, "emit", { value, writable: true, configurable: true });
    }
    return target;
  }

  const manager: ContextManager = { active, with: runWith, bind, enable: () => manager, disable: () => manager };
  return manager;
}
