/** `next dev` compiles a route when it is first asked for. That wait is no part of the app's own time. */

import type { Around, Foreign, HookTools } from "../../../auto/hook.ts";
import { patchFunction } from "../../../auto/patch.ts";
import type { WatchedRequest } from "../../../auto/servers/open_requests.ts";
import { attempt } from "../../../core/attempt.ts";
import { elapsedSince } from "../../../core/clock.ts";
import { untraced } from "../../../core/context/untraced.ts";
import { readEnv } from "../../../core/runtime.ts";
import { currentRequest } from "../../../instrument/inbound/request.ts";

/** A shorter wait is the check that a route is compiled already. */
const LEAST_COMPILE_MS = 100;
/** A request that waits this long for other things than the processor is slow by its own doing. */
const LEAST_OWN_WAIT_MS = 700;

/** For this long after compiling, Next's own first runs and checks may still keep the processor busy. */
const WARM_UP_MS = 30_000;

/** The dev server's methods that wait for the compiler. The last runs for each dynamic page, in a new process. */
const OWN_STEPS = [
  "ensurePage",
  "findPageComponents",
  "getCompilationError",
  "getFallbackErrorComponents",
  "getStaticPaths",
];

interface Timing {
  arrivedAt: number;
  /** How many of Next's own steps the request is in. At 0 it is the app's turn. */
  depth: number;
  /** The clock, and the event loop's idle time, when `depth` last changed. */
  since: { now: number; idle: number };
  /** How long the event loop idled during the app's turns. */
  waitedMs: number;
}

const timings = new WeakMap<WatchedRequest, Timing>();
let isDevServer = false;
let lastCompiledAt = -Infinity;

function readClocks(): Timing["since"] {
  return { now: performance.now(), idle: attempt(() => (performance as Foreign).eventLoopUtilization().idle) ?? 0 };
}

/** Books the time since the latest change, and then goes `steps` deeper into Next's own work. */
function move(inbound: WatchedRequest | undefined, steps: number, mayBeCompiling = true): void {
  const timing = inbound && timings.get(inbound);
  if (!timing || inbound.ended) return;
  const { since } = timing;
  const { now, idle } = timing.since = readClocks();
  if (timing.depth > 0) {
    inbound.span.startedAt += now - since.now;
    if (mayBeCompiling && now - since.now > LEAST_COMPILE_MS) lastCompiledAt = now;
  } else timing.waitedMs += idle - since.idle;
  timing.depth += steps;
}

/** Whether the request waits for Next alone. A rewrite to another server has a call, and is the app's time. */
function isHeldUp(inbound: WatchedRequest, { depth, since }: Timing): boolean {
  return depth > 0 && !inbound.work?.some(({ span }) => span.startedAt > since.now);
}

function finish(inbound: WatchedRequest, timing: Timing): void {
  if (!isHeldUp(inbound, timing)) timing.depth = 0;
  move(inbound, 0);
  const followsCompile = lastCompiledAt > timing.arrivedAt;
  const isWarmingUp = timing.arrivedAt - lastCompiledAt < WARM_UP_MS &&
    elapsedSince(inbound.span.startedAt) > LEAST_OWN_WAIT_MS;
  // Fresh code is loaded and run for the first time. Where the app's own code is what is busy, the profiler says so.
  if ((followsCompile || isWarmingUp) && timing.waitedMs < LEAST_OWN_WAIT_MS) {
    inbound.attrs = { ...inbound.attrs, phase: "compile" };
  }
}

/** A request begins in Next's router, which compiles the route that it finds. Later calls do nothing. */
export function noteArrival(inbound: WatchedRequest, req: Foreign, res: Foreign): void {
  // A request may arrive before the dev server's module is loaded.
  if (!(isDevServer || readEnv("NODE_ENV") === "development") || timings.has(inbound) || inbound.isNoise) return;
  const { isExcused, traceparent, span: { startedAt } } = inbound;
  const timing = {
    arrivedAt: startedAt,
    depth: 1,
    since: { ...readClocks(), now: startedAt },
    waitedMs: 0,
  };
  timings.set(inbound, timing);
  inbound.isExcused = () => isHeldUp(inbound, timing) || !!isExcused?.();
  const isDocument = /\bhtml\b/.test(req.headers.accept);
  // The record is written before any listener runs.
  patchFunction(res, "emit", (call, [event]) => {
    if ((event === "finish" || event === "close") && !inbound.ended) finish(inbound, timing);
    return call();
  });
  // With this the page hangs its load under the request.
  if (isDocument && traceparent && !res.headersSent) {
    res.appendHeader("server-timing", `traceparent;desc="${traceparent}"`);
  }
}

/** Next gets the very promise that it made. */
function whenSettled(result: unknown, listener: () => void): unknown {
  const guarded = (): void => attempt(listener);
  Promise.resolve(result).then(guarded, guarded);
  return result;
}

/** The app's turn. After its proxy, the request goes back to the router. */
export function timeHandling(inbound: WatchedRequest, isForProxy: boolean, handle: () => unknown): unknown {
  const timing = timings.get(inbound);
  if (!timing) return handle();
  move(inbound, -timing.depth);
  return isForProxy ? whenSettled(handle(), () => move(inbound, 1)) : handle();
}

/** Next maps every frame of an error that is printed, its own or the app's, and that can take it seconds. */
function leaveOutPrinting(tools: HookTools, prototype: Foreign): void {
  const { telemetry, blockedAfterMs } = tools.options;
  let longPrints: { startedAt: number; ms: number }[] = [];

  const timePrinting: Around = (call, args) => {
    if (!args.some((argument) => argument instanceof Error)) return call();
    const inbound = currentRequest();
    const startedAt = performance.now();
    move(inbound, 1);
    const result = call();
    move(inbound, -1, false);
    const ms = performance.now() - startedAt;
    if (ms > LEAST_COMPILE_MS) longPrints = [...longPrints.slice(-9), { startedAt, ms }];
    return result;
  };
  tools.patch(prototype, "logErrorWithOriginalStack", timePrinting);
  for (const method of ["error", "warn", "log"]) tools.patch(console, method, timePrinting);

  // The profiler would blame the app's line that called the console.
  tools.patch(telemetry, "emit", (call, [record]) => {
    if (record?.kind !== "process.blocked") return call();
    const since = performance.now() - record.blocked_ms - blockedAfterMs;
    const printingMs = longPrints.filter(({ startedAt }) => startedAt > since).reduce((sum, { ms }) => sum + ms, 0);
    return printingMs > record.blocked_ms / 2 ? undefined : call();
  });
}

export function leaveOutCompiling(tools: HookTools, prototype: Foreign): void {
  isDevServer = true;
  for (const step of OWN_STEPS) {
    tools.patch(prototype, step, (call) => {
      const inbound = currentRequest();
      move(inbound, 1);
      // What the compiler fetches, such as fonts, is not the request's doing.
      const result = step === "ensurePage" ? untraced(() => call()) : call();
      return whenSettled(result, () => move(inbound, -1, step !== "getStaticPaths"));
    });
  }
  leaveOutPrinting(tools, prototype);
}
