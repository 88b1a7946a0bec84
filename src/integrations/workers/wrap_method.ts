import { attempt } from "../../core/attempt.ts";

export type Method = (...args: unknown[]) => unknown;

/** Sets a method as a class would: writable, and not enumerable. A frozen object is left as it is. */
export function defineMethod(target: object, name: string, method: Method): void {
  attempt(() => Object.defineProperty(target, name, { value: method, writable: true, configurable: true }));
}

/**
 * Wraps a method on the object itself, if it has one. `around` gets the original, bound to the caller's `this`.
 *
 * Bindings are wrapped in place because the runtime refuses a `Proxy` or a copy wherever it takes one of its own
 * objects: as `this`, as an RPC argument, in a Durable Object's storage.
 */
export function wrapMethod(target: object, name: string, around: (original: Method, args: unknown[]) => unknown): void {
  const original = attempt(() => (target as Record<string, unknown>)[name]);
  if (typeof original !== "function") return;
  defineMethod(target, name, function (this: unknown, ...args) {
    return around((...sent) => Reflect.apply(original, this, sent), args);
  });
}

/** Calls `onResult` with each object that the method returns, or resolves to, before the caller gets it. */
export function wrapResults(target: object, name: string, onResult: (result: object, args: unknown[]) => void): void {
  wrapMethod(target, name, (original, args) => {
    const see = (result: unknown): unknown => {
      if (result) attempt(() => onResult(result, args));
      return result;
    };
    const result = original(...args);
    return result instanceof Promise ? result.then(see) : see(result);
  });
}
