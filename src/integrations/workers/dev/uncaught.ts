/** In the Worker: records the errors that nothing catches. The runtime survives them, so each is an error log. */

import { currentContext } from "../../../core/context/context.ts";
import type { Emitter } from "../../../core/records/records.ts";
import { logFailure } from "../logs.ts";

/** With an older compatibility date, a rejection is announced while the code that will handle it is still queued. */
const MICROTASKS_OF_GRACE = 50;

export function recordUncaughtErrors(telemetry: Emitter<never>): void {
  const handled = new WeakSet<object>();
  addEventListener("rejectionhandled", ({ promise }) => handled.add(promise));
  addEventListener("unhandledrejection", async ({ promise, reason }) => {
    const context = currentContext();
    for (let turn = 0; turn < MICROTASKS_OF_GRACE; turn++) await undefined;
    if (!handled.has(promise)) logFailure(telemetry, context, reason, "a promise that nothing awaits");
  });
  addEventListener("error", ({ error }) => logFailure(telemetry, currentContext(), error, "a callback"));
}
