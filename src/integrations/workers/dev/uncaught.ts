/** In the Worker: records the errors that nothing catches. The runtime survives them, so each is an error log. */

import { patchFunction } from "../../../auto/patch.ts";
import { currentContext } from "../../../core/context/context.ts";
import type { Emitter } from "../../../core/records/records.ts";
import { logFailure } from "../logs.ts";

/** With an older compatibility date, a rejection is announced while the code that will handle it is still queued. */
const MICROTASKS_OF_GRACE = 50;

/** No event tells of an error in a timer's callback. */
function watchTimer(telemetry: Emitter<never>, name: string): void {
  patchFunction(globalThis, name, (call, [callback, ...rest]) => {
    if (typeof callback !== "function") return call();
    function watched(this: unknown, ...args: unknown[]): unknown {
      try {
        return callback.apply(this, args);
      } catch (error) {
        logFailure(telemetry, currentContext(), error, name);
        throw error;
      }
    }
    return call([watched, ...rest]);
  });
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
}
