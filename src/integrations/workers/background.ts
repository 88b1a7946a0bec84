/** Work that outlives a handler: its failures are recorded, and its records are flushed. */

import { attempt } from "../../core/attempt.ts";
import { currentContext } from "../../core/context/context.ts";
import { hostOf } from "../../core/sink.ts";
import { createFlusher, type Flusher } from "./flusher.ts";
import { activeOptions, currentInvocation, workersState } from "./invocation.ts";
import { logFailure } from "./logs.ts";
import type { WorkerOptions } from "./options.ts";
import { wrapMethod } from "./wrap_method.ts";

interface ExecutionContext {
  waitUntil(work: Promise<unknown>): void;
}

/** The promise to give the runtime in place of `work`. It settles as `work` does. */
export function watchTask(work: unknown, flusher = currentInvocation()?.flusher): Promise<unknown> {
  const options = activeOptions();
  const context = currentContext();
  const endTask = flusher?.beginTask();
  const onRejected = (error: unknown): never => {
    if (options) logFailure(options.telemetry, context, error, "waitUntil");
    throw error;
  };
  return Promise.resolve(work).catch(onRejected).finally(() => attempt(() => endTask?.()));
}

function wrapWaitUntil(ctx: ExecutionContext): ExecutionContext["waitUntil"] {
  const { waitUntils, flushers } = workersState();
  const waitUntil = ctx.waitUntil.bind(ctx);
  waitUntils.set(ctx, waitUntil);
  // A Durable Object's context serves many invocations at once, so the running one is asked first.
  const flusherNow = (): Flusher | undefined => currentInvocation()?.flusher ?? flushers.get(ctx);
  wrapMethod(ctx, "waitUntil", (original, [work]) => original(watchTask(work, flusherNow())));
  return waitUntil;
}

/** The flusher for one invocation, or `undefined` where `ctx` is no execution context. */
export function flusherFor({ telemetry }: WorkerOptions, ctx: unknown): Flusher | undefined {
  return attempt(() => {
    const { waitUntils, flushers } = workersState();
    const context = ctx as ExecutionContext;
    const flusher = createFlusher(telemetry, waitUntils.get(context) ?? wrapWaitUntil(context));
    flushers.set(context, flusher);
    return flusher;
  });
}

/** The `waitUntil` that `cloudflare:workers` exports can't be wrapped, so its work shows only by its records. */
export function flushLateRecords({ telemetry }: WorkerOptions): void {
  const host = hostOf(telemetry);
  if (host) host.onUnflushed = () => attempt(() => currentInvocation()?.flusher?.noteRecord());
}
