/**
 * Finds the line of the app that asked for a query. By the time an ORM or a pool hands the query to its driver, that
 * line has often left the stack, so it is noted where the app calls them and carried along.
 */

import type { AsyncLocalStorage } from "node:async_hooks";
import { builtin } from "../../core/runtime.ts";
import { type CapturedStack, captureStack, siteOf } from "../../source/call_site.ts";
import type { Foreign, HookTools } from "../hook.ts";

/** One call of the app to a driver or an ORM. */
export interface Caller {
  stack?: CapturedStack;
  /** A socket or a timer that was made during the call inherits it, and must not be taken for it afterwards. */
  hasEnded?: boolean;
  /** The call sets a connection up, so its queries are not the app's. */
  isConnecting?: boolean;
}

/** How many turns of the microtask queue it takes until an `await` is linked to the promise that it waits for. */
const TURNS_TO_LINK = 3;

/** Each frame costs time to capture, and the app's is mostly among the first few. */
const NEAR_FRAMES = 8;

/** It is made on first use, because on Node 20 each storage slows every promise. */
let carried: AsyncLocalStorage<Caller | undefined> | undefined;
let pinned: Caller | undefined;

/** The call that the running code is part of, if one was noted. */
export function activeCaller(): Caller | undefined {
  const caller = pinned ?? carried?.getStore();
  return caller?.hasEnded ? undefined : caller;
}

export function currentCaller(): Caller {
  const active = activeCaller();
  if (active) return active;
  const near = captureStack(NEAR_FRAMES, currentCaller);
  return { stack: siteOf(near) && near.cutAt !== NEAR_FRAMES ? near : captureStack() };
}

export function siteOfCaller(caller: Caller): string | undefined {
  return siteOf(caller.stack);
}

/** Runs `fn` as part of a call, until it returns. */
export function pinCaller<T>(caller: Caller | undefined, fn: () => T): T {
  const outer = pinned;
  pinned = caller;
  try {
    return fn();
  } finally {
    pinned = outer;
  }
}

/** Runs `fn`, and all that it goes on to do, as part of a call. */
export function carryCaller<T>(caller: Caller, fn: () => T): T {
  carried ??= new (builtin<{ AsyncLocalStorage: typeof AsyncLocalStorage }>("async_hooks")!.AsyncLocalStorage)();
  return carried.run(caller, fn);
}

async function noteAwaiter<T>(caller: Caller, promise: Promise<T>): Promise<T> {
  for (let turn = 0; turn < TURNS_TO_LINK; turn++) await undefined;
  caller.stack = captureStack();
  return await promise;
}

/** A lazy query starts in a job of its own, with no frame of the app. The line that awaits it shows soon afterwards. */
export function withAwaiter(caller: Caller, result: Foreign): Foreign {
  return result?.constructor === Promise && !siteOfCaller(caller) ? noteAwaiter(caller, result) : result;
}

/** Runs a call that returns a promise, and carries its caller until that settles. */
export function runAsCaller(caller: Caller, call: () => Foreign): Foreign {
  const end = (): void => void (caller.hasEnded = true);
  const result = withAwaiter(caller, carryCaller(caller, call));
  // The derived promise is returned, so that a rejection which the app ignores still counts as unhandled.
  if (result?.constructor === Promise) return result.finally(end);
  end();
  return result;
}

/** Notes the caller of each of these methods, which return promises and may call one another. */
export function noteCallers({ patch }: HookTools, target: Foreign, methods: string): void {
  for (const method of methods.split(" ")) {
    let patched: object | undefined = undefined;
    patch(target, method, (call) => {
      if (!activeCaller()) return runAsCaller(currentCaller(), call);
      // Within another call, only the app's own code begins a new one, as a model's hook does.
      const direct = { stack: captureStack(1, patched) };
      return siteOfCaller(direct) ? runAsCaller(direct, call) : call();
    });
    patched = target?.[method];
  }
}

/** Notes the caller of methods that go on through callbacks, which have to pin it again. */
export function pinCallers({ patch }: HookTools, target: Foreign, methods: string): void {
  for (const method of methods.split(" ")) {
    patch(target, method, (call) => {
      const active = activeCaller();
      const caller = active ?? currentCaller();
      const result = pinCaller(caller, call);
      return active ? result : withAwaiter(caller, result);
    });
  }
}

/** Notes who makes each instance of a class. Its constructor can't be patched, but it assigns to `field`. */
export function noteMakers(tools: HookTools, prototype: object, field: string, makers: WeakMap<object, Caller>): void {
  if (field in prototype) return;
  Object.defineProperty(prototype, field, {
    configurable: true,
    set(value) {
      Object.defineProperty(this, field, { value, writable: true, enumerable: true, configurable: true });
      makers.set(this, currentCaller());
    },
  });
  tools.onStop(() => Reflect.deleteProperty(prototype, field));
}
