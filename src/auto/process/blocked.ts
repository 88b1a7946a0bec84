/** Writes `process.blocked` when the event loop stands still, with the line that held it. */

import { attempt } from "../../core/attempt.ts";
import { enterContext } from "../../core/context/context.ts";
import { globalState } from "../../core/global_state.ts";
import { generateTraceId } from "../../core/context/ids.ts";
import { backgroundTimeout, builtin, cancelTimeout, isBun, isDeno, readEnv } from "../../core/runtime.ts";
import type { HookTools } from "../hook.ts";
import { type Alarm, type AlarmLog, startAlarm } from "./alarm.ts";
import type { Lifecycle } from "./lifecycle.ts";
import { startProfiler } from "./profiler.ts";
import type { Sample, Sampler } from "./sampler.ts";
import { startWatchdog } from "./watchdog.ts";

const LONGEST_BEAT_MS = 50;
/** A stall this long may never end, so it is recorded while it goes on. */
const ENDLESS_MS = 3000;
/** A stall at the start is dropped if a server listens within this time: setting one up holds no request. */
const SET_UP_MS = 3000;

export interface BlockedSettings {
  /** Whether the app has yet to load. */
  isAheadOfApp: boolean;
  /** A dev server stands still whenever it compiles, so only a stall in the app's own code counts. */
  isDevServer: boolean;
  /** The log, where it is known to be a plain file that nothing filters. */
  log?: AlarmLog;
}

function totalMs(samples: Sample[]): number {
  return samples.reduce((sum, { ms }) => sum + ms, 0);
}

/** A sample of the site that took the most time. */
function busiest(samples: Sample[]): Sample | undefined {
  const sited = samples.filter(({ site }) => site);
  const msAt = ({ site }: Sample): number => totalMs(sited.filter((other) => other.site === site));
  return sited.toSorted((a, b) => msAt(b) - msAt(a))[0];
}

function cpuMs(process: NodeJS.Process): number {
  const { user = 0, system = 0 } = attempt(() => process.cpuUsage()) ?? {};
  return (user + system) / 1000;
}

/** Bun gives no address for a debugger that a flag or an editor asked for. */
function hasDebugger({ execArgv }: NodeJS.Process): boolean {
  if (execArgv.some((flag) => flag.startsWith("--inspect")) || readEnv("BUN_INSPECT")) return true;
  return !!attempt(() => builtin<{ url(): string | undefined }>("inspector")!.url());
}

export function watchBlocking(tools: HookTools, lifecycle: Lifecycle, settings: BlockedSettings): void {
  const { telemetry, blockedAfterMs } = tools.options;
  const process = builtin<NodeJS.Process>("process")!;
  const beatMs = Math.max(1, Math.min(LONGEST_BEAT_MS, blockedAfterMs / 10));
  /** The records of stalls at the start, each with its timer. */
  const held = new Map<() => void, ReturnType<typeof setTimeout>>();
  let sampler: Sampler | undefined;
  let alarm: Alarm | undefined;
  let hasTriedSampler = false;
  let last = { at: performance.now(), cpuMs: cpuMs(process) };
  /** The trace that the present stall has been recorded in, while it went on. */
  let ongoingTrace: string | undefined;

  /** How long the app's work held the loop, or 0 for a machine asleep, a paused debugger or loading modules. */
  function blockedMsOf(stalledMs: number, usedCpuMs: number, samples: Sample[]): number {
    const sampledMs = totalMs(samples);
    const isLoading = totalMs(samples.filter((sample) => sample.isLoading)) > sampledMs / 2;
    const isApps = totalMs(samples.filter((sample) => sample.site)) > sampledMs / 2;
    // An app may start a dev server inside itself, as it does with Vite for a middleware.
    const compiles = settings.isDevServer || globalState().hasDevServer;
    const mustBeApps = compiles || (settings.isAheadOfApp && lifecycle.isStarting());
    if (isLoading || (mustBeApps && !isApps) || (usedCpuMs < stalledMs / 10 && hasDebugger(process))) return 0;
    // A thread that a busy machine keeps waiting is caught anywhere, and one that the app keeps waiting in its own code.
    const busyMs = Math.max(isApps ? sampledMs : 0, usedCpuMs);
    return busyMs > stalledMs / 2 ? stalledMs : busyMs;
  }

  function prepareRecord(blockedMs: number, samples: Sample[], traceId: string | undefined, isOngoing: boolean) {
    const { site, functionName, context, request } = busiest(samples) ?? samples[0] ?? {};
    const attrs = functionName || isOngoing
      ? { function: functionName || undefined, ongoing: isOngoing || undefined }
      : undefined;
    const record = {
      kind: "process.blocked",
      traceId: context?.traceId ?? traceId ?? generateTraceId(),
      timestamp: new Date().toISOString(),
      blocked_ms: Math.round(blockedMs),
      site,
      ...request,
      attrs,
    };
    return { traceId: record.traceId, write: () => enterContext(context, () => telemetry.emit(record)) };
  }

  function release(write: () => void): void {
    held.delete(write);
    write();
  }

  function onOngoingStall(collect: () => Sample[]): void {
    const stalledMs = performance.now() - last.at;
    if (ongoingTrace || stalledMs < Math.max(ENDLESS_MS, blockedAfterMs)) return;
    const samples = collect();
    if (blockedMsOf(stalledMs, cpuMs(process) - last.cpuMs, samples) < stalledMs) return;
    const { traceId, write } = prepareRecord(stalledMs, samples, undefined, true);
    ongoingTrace = traceId;
    write();
    attempt(() => telemetry.flush());
  }

  function startSampler(): void {
    if (hasTriedSampler) return;
    hasTriedSampler = true;
    sampler = attempt(() => isBun() || isDeno() ? startProfiler() : startWatchdog(beatMs, onOngoingStall));
  }

  function startOver(): void {
    sampler?.beat();
    alarm?.beat();
    last = { at: performance.now(), cpuMs: cpuMs(process) };
    ongoingTrace = undefined;
  }

  function checkForStall(): void {
    // The stall began at some time between the last beat and the one that it held up.
    const stalledMs = performance.now() - last.at - beatMs / 2;
    if (stalledMs <= blockedAfterMs) return;
    const usedCpuMs = cpuMs(process) - last.cpuMs;
    const traceId = ongoingTrace ?? alarm?.recordedTrace();
    function judge(samples: Sample[]): void {
      const blockedMs = blockedMsOf(stalledMs, usedCpuMs, samples);
      if (blockedMs <= blockedAfterMs) return;
      const { write } = prepareRecord(blockedMs, samples, traceId, false);
      if (settings.isAheadOfApp && lifecycle.isStarting()) {
        held.set(
          write,
          backgroundTimeout(() => release(write), SET_UP_MS),
        );
      } else write();
    }
    if (sampler) sampler.collect(stalledMs + beatMs, judge);
    else judge([]);
  }

  function beat(): void {
    attempt(checkForStall);
    startSampler();
    attempt(startOver);
    timer = backgroundTimeout(beat, beatMs);
  }

  function dropHeld(): void {
    for (const timer of held.values()) cancelTimeout(timer);
    held.clear();
  }

  function onExit(): void {
    attempt(checkForStall);
    for (const write of held.keys()) release(write);
  }

  // A preload leaves the sampler until the app has loaded, which it would slow down.
  if (!settings.isAheadOfApp) startSampler();
  let isServing = !lifecycle.isStarting();
  lifecycle.onReload(() => isServing = false);
  lifecycle.onListen(() => {
    if (isServing) return;
    isServing = true;
    startSampler();
    startOver();
    dropHeld();
    // The alarm can't tell loading or compiling from the app's own loop, so it is only for a plain server that is up.
    if (!settings.log || settings.isDevServer || !(isBun() || isDeno())) return;
    alarm ??= startAlarm(settings.log, Math.max(ENDLESS_MS, blockedAfterMs));
  });
  let timer = enterContext(undefined, () => backgroundTimeout(beat, beatMs));
  process.on("exit", onExit);
  tools.onStop(() => {
    cancelTimeout(timer);
    dropHeld();
    process.off("exit", onExit);
    sampler?.stop();
    alarm?.stop();
  });
}
