/** In the Worker: records the errors that nothing catches. The runtime survives them, so each is an error log. */

import { patchFunction } from "../../../auto/patch.ts";
import { currentContext } from "../../../core/context/context.ts";
import type { Emitter } from "../../../core/records/records.ts";
import { logFailure } from "../logs.ts";

/** With an older compatibility date, a rejection is announced while the code that will handle it is still queued. */
const MICROTASKS_OF_GRACE = 50;

type Callback = (this: unknown, ...args: unknown[]) => unknown;

/** No event tells of an error in a callback that the runtime calls. */
function watchCallback(telemetry: Emitter<never>, callback: Callback, origin: string): Callback {
  return function (...args) {
    try {
      return callback.apply(this, args);
    } catch (error) {
      logFailure(telemetry, currentContext(), error, origin);
      throw error;
    }
  };
}

function watchTimer(telemetry: Emitter<never>, name: string): void {
  patchFunction(globalThis, name, (call, [callback, ...rest]) => {
    return typeof callback === "function" ? call([watchCallback(telemetry, callback, name), ...rest]) : call();
  });
}

function watchSocketListeners(telemetry: Emitter<never>): void {
  // A listener keeps its one wrapper, so that it can be removed, and is not added twice.
  const wrappers = new WeakMap<Callback, Callback>();
  for (const name of ["addEventListener", "removeEventListener"]) {
    patchFunction(WebSocket.prototype, name, (call, [type, listener, ...rest]) => {
      if (typeof listener !== "function") return call();
      if (!wrappers.has(listener)) wrappers.set(listener, watchCallback(telemetry, listener, "a WebSocket's listener"));
      return call([type, wrappers.get(listener), ...rest]);
    });
  }
}

export function recordUncaughtErrors(telemetry: Emitter<never>): void {
  const handled = new WeakSet<object>();
  addEventListener("rejectionhandled", ({ promise }) => handled.add(promise));
  addEventListener("unhandledrejection", async ({ promise, reason }) => {
    const context = currentContext();
    for (let turn = 0; turn < MICROTASKS_OF_GRACE; turn++) await undefined;
    if (!handled.has(promise)) logFailure(telemetry, context, reason, "a promise that nothing awaits");
  });
  watchTimer(telemetry, "setTimeout");
  watchTimer(telemetry, "setInterval");
  watchSocketListeners(telemetry);
}
