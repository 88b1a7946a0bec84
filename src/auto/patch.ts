/** Replaces a function in a way that the app can't tell, and that can be undone. */

import type { Around, Foreign } from "./hook.ts";

type Callable = (...args: Foreign[]) => unknown;

/** Sloppy functions have these as their own, and no other function may. */
const UNCOPYABLE = new Set<PropertyKey>(["arguments", "caller"]);

function copyProperties(original: Callable, patched: Callable): void {
  for (const key of Reflect.ownKeys(original)) {
    if (!UNCOPYABLE.has(key)) Reflect.defineProperty(patched, key, Object.getOwnPropertyDescriptor(original, key)!);
  }
  Object.setPrototypeOf(patched, Object.getPrototypeOf(original));
}

/** A test asserts on its mock's identity and arguments. These are the marks of Jest, Vitest, Sinon and `node:test`. */
function isMock(original: Foreign): boolean {
  return !!(original._isMockFunction || original.isSinonProxy || original.mock?.calls);
}

/** Returns what undoes the patch, or `undefined` where there is no function or it can't be replaced. */
export function patchFunction(target: Foreign, key: PropertyKey, around: Around): (() => void) | undefined {
  let first = target?.[key];
  if (typeof first !== "function" || isMock(first)) return undefined;
  const own = Object.getOwnPropertyDescriptor(target, key);
  let isActive = true;

  function patched(this: unknown, ...args: unknown[]): unknown {
    // An inherited function is looked up each time, so that a later patch of it by others still counts.
    const original: Callable = own ? first : Object.getPrototypeOf(target)[key];
    if (new.target) return Reflect.construct(original, args, new.target === patched ? original : new.target);
    if (!isActive) return Reflect.apply(original, this, args);

    let progress: "uncalled" | "threw" | "returned" = "uncalled";
    let outcome: unknown;
    const call = (given: unknown[] = args): unknown => {
      // The app's error passes through untouched: to catch and rethrow it would move the line that a crash shows.
      progress = "threw";
      outcome = Reflect.apply(original, this, given);
      progress = "returned";
      return outcome;
    };
    let hasFailed = true;
    try {
      const result = around(call, args, this);
      hasFailed = false;
      return result;
    } finally {
      // Returning from here drops the hook's own error.
      // deno-lint-ignore no-unsafe-finally
      if (hasFailed && progress as string !== "threw") return progress === "uncalled" ? call() : outcome;
    }
  }

  copyProperties(first, patched);
  // OpenTelemetry takes its own wrapper off before it wraps again. Under ours it could not, and would trace twice.
  if (own && typeof first.__unwrap === "function") {
    const unwrap = (): void => {
      first = first.__original;
      if (own.value) own.value = first;
      for (const mark of ["__original", "__unwrap", "__wrapped"]) Reflect.deleteProperty(patched, mark);
    };
    Reflect.defineProperty(patched, "__unwrap", { value: unwrap, writable: true, configurable: true });
  }
  if (own) Reflect.set(target, key, patched);
  if (target[key] !== patched) {
    const enumerable = own?.enumerable ?? false;
    Reflect.defineProperty(target, key, { value: patched, writable: true, configurable: true, enumerable });
  }
  if (target[key] !== patched) return undefined;

  return () => {
    // Where somebody has patched it in turn, ours has to stay, and only passes calls on.
    isActive = false;
    if (target[key] !== patched) return;
    if (!own) return void Reflect.deleteProperty(target, key);
    Reflect.set(target, key, first);
    Reflect.defineProperty(target, key, own);
  };
}
