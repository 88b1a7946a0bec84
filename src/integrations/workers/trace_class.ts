/**
 * Wraps a class so that the runtime finds traced methods on it, while its own code finds the methods that it declared.
 * Libraries such as `agents` know a method by its identity, and inspect and rewrite prototypes.
 *
 * So no prototype holds a wrapper. The runtime is given a `Proxy` in front of the instance, and `this` stays the
 * instance itself. A subclass with methods of its own needs its `this` to be that same object, for the private fields of
 * both classes. There a `Proxy` among the prototypes tells the runtime's lookups from the instance's own.
 */

import { attempt } from "../../core/attempt.ts";
import { currentContext, runWithContext } from "../../core/context/context.ts";
import { untraced } from "../../core/context/untraced.ts";
import { flusherFor } from "./background.ts";
import { traceBindings, traceLoopbacks } from "./bindings.ts";
import { isMiniflares, traceDurableStorage } from "./durable_storage.ts";
import type { TraceHandlerCall } from "./handler_call.ts";
import { traceMethod } from "./handlers.ts";
import { currentInvocation, type Invocation, runInvocation, workersState } from "./invocation.ts";
import { logFailure } from "./logs.ts";
import type { WorkerOptions } from "./options.ts";
import { takeRpcContext } from "./rpc_context.ts";
import { defineMethod, type Method } from "./wrap_method.ts";

export type Handlers = Record<string, TraceHandlerCall>;
export type EntrypointClass = new (...args: unknown[]) => object;

/** The runtime takes these from the instance too, whereas RPC reaches only what is on a prototype. */
const SOCKET_HANDLERS = ["webSocketMessage", "webSocketClose", "webSocketError"];

/** Whether a class is traced, or extends one that is. */
export function isTracedClass(Class: object | null): boolean {
  return !!Class && (workersState().wrapped.has(Class) || isTracedClass(Object.getPrototypeOf(Class)));
}

/** Whether a prototype, or one between it and `base`, declares anything. */
function addsMembers(prototype: object | null, base: object): boolean {
  if (!prototype || prototype === base) return false;
  const hasOwnMembers = Reflect.ownKeys(prototype).some((key) => key !== "constructor" && !isMiniflares(key));
  return hasOwnMembers || addsMembers(Object.getPrototypeOf(prototype), base);
}

/** `Subclass` has to be anonymous. A stack shows the name in a class's source, or else that of the class above. */
function namedAfter(Class: EntrypointClass, Subclass: EntrypointClass): EntrypointClass {
  return Object.defineProperty(Subclass, "name", { value: Class.name });
}

function subclassOf(Class: EntrypointClass): EntrypointClass {
  return namedAfter(Class, class extends Class {});
}

/** A stub is callable too, but is no `Function`, and must reach the runtime as it is. */
function isMethod(name: string | symbol, value: unknown): value is Method {
  return typeof name === "string" && value instanceof Function && !(name in Object.prototype);
}

export function traceClass(Class: EntrypointClass, handlers: Handlers, options: WorkerOptions): EntrypointClass {
  /** By the object that the runtime holds. */
  const constructed = new WeakMap<object, { instance: object; ctx: unknown }>();
  /** For each empty subclass, the class to make its instances with. What a library adds goes there, behind the proxy. */
  const twins = new WeakMap<object, EntrypointClass>();
  const handlerNames = [...Object.keys(handlers), ...SOCKET_HANDLERS];

  function wrap(name: string, method: Method): Method {
    if (isMiniflares(name)) {
      return function (this: object, ...args) {
        return untraced(() => method.apply(this, args) as Promise<unknown>);
      };
    }
    const trace = Object.hasOwn(handlers, name) ? handlers[name] : traceMethod;
    const label = Class.name ? `${Class.name}.${name}` : name;
    return function (this: object, ...sent) {
      const { instance, ctx } = constructed.get(this) ?? {};
      const [args, caller] = takeRpcContext(sent);
      const run = (): unknown => method.apply(instance ?? this, args);
      if (!instance || currentInvocation()?.instance === instance) return run();
      const flusher = flusherFor(options, ctx);
      const call = { options, label, args, caller, lifetime: flusher?.lifetime, run };
      return runInvocation({ options, instance, flusher }, () => trace(call));
    };
  }

  /** What the runtime finds on an instance that stands behind a proxy. */
  function lookUpFromOutside(instance: object, name: string | symbol): unknown {
    const value = Reflect.get(instance, name);
    if (!isMethod(name, value)) return value;
    const field = Object.getOwnPropertyDescriptor(instance, name);
    // A proxy may not give another value for a frozen field.
    const isWrappable = !field || handlerNames.includes(name as string) && (field.configurable || field.writable);
    return isWrappable ? wrap(name as string, value) : value;
  }

  /** An empty link in a chain of prototypes, which gives traced methods to all but the instance's own code. */
  function interceptor(prototype: object, leftAlone: string[] = []): object {
    return new Proxy(Object.create(prototype), {
      get(_, name, receiver) {
        const instance = constructed.get(receiver)?.instance;
        // Cloudflare's Vite plugin looks a method up on the class's prototype, with the proxy as its receiver.
        if (instance && instance !== receiver) return lookUpFromOutside(instance, name);
        const value = Reflect.get(prototype, name, receiver);
        if (!isMethod(name, value) || leftAlone.includes(name as string)) return value;
        const invocation = currentInvocation();
        const isOwnLookup = invocation?.isConstructing || invocation?.instance === receiver;
        return isOwnLookup ? value : wrap(name as string, value);
      },
    });
  }

  function instantiate(args: unknown[], newTarget: EntrypointClass): object {
    const [ctx, env] = args;
    traceBindings(env);
    traceLoopbacks(ctx);
    if (options.traceStorage) traceDurableStorage(ctx);
    // As an invocation, so that what the constructor starts in `blockConcurrencyWhile` is the instance's own work.
    const invocation: Invocation = { options, isConstructing: true, flusher: flusherFor(options, ctx) };
    const construct = (): void => {
      try {
        invocation.instance = Reflect.construct(Class, args, newTarget);
      } catch (error) {
        if (options.isHook) logFailure(options.telemetry, currentContext(), error, `new ${Class.name}`);
        throw error;
      } finally {
        invocation.isConstructing = false;
      }
    };
    // A constructor may set up many tables, which would each be a trace of their own.
    runInvocation(invocation, options.traceStorage ? () => runWithContext(currentContext(), construct) : construct);
    invocation.flusher?.endHandler();
    return invocation.instance!;
  }

  function constructBehindProxy(args: unknown[], newTarget: EntrypointClass): object {
    // The instance has to find a name or a static member that was given to the traced class.
    const isAsWrapped = newTarget === Traced && Traced.name === Class.name && Object.keys(Traced).length === 0;
    if (!twins.has(newTarget)) twins.set(newTarget, isAsWrapped ? Class : subclassOf(newTarget));
    const instance = instantiate(args, twins.get(newTarget)!);
    const proxy = new Proxy(instance, {
      get: lookUpFromOutside,
      set: (_, name, value) => Reflect.set(instance, name, value),
      getPrototypeOf: () => Object.isExtensible(instance) ? newTarget.prototype : Object.getPrototypeOf(instance),
    });
    constructed.set(proxy, { instance, ctx: args[0] });
    return proxy;
  }

  function constructInPlace(args: unknown[], newTarget: EntrypointClass): object {
    const instance = instantiate(args, newTarget);
    constructed.set(instance, { instance, ctx: args[0] });
    // A subclass's handler is traced only where it calls `super`. Wrangler's own subclass turns errors into responses.
    attempt(() => Object.setPrototypeOf(instance, interceptor(Object.getPrototypeOf(instance), Object.keys(handlers))));
    // A handler that is a field, as in `fetch = app.fetch`, hides the prototype's.
    for (const name of handlerNames) {
      const field = Object.getOwnPropertyDescriptor(instance, name)?.value;
      if (typeof field === "function") defineMethod(instance, name, wrap(name, field));
    }
    return instance;
  }

  const Traced = namedAfter(
    Class,
    class extends Class {
      // @ts-expect-error These functions stand in for `super`, which TypeScript does not allow in a callback.
      constructor(...args: unknown[]) {
        const hasOwnMethods = addsMembers(new.target.prototype, Class.prototype);
        return hasOwnMethods ? constructInPlace(args, new.target) : constructBehindProxy(args, new.target);
      }
    },
  );
  Object.setPrototypeOf(Traced.prototype, interceptor(Class.prototype));
  workersState().wrapped.add(Traced);
  return Traced;
}
