/**
 * Watches for uncaught errors without changing how the process ends. Every telemetry that writes a file carries this,
 * so it is kept small.
 */

import { currentContext, enterContext, type TraceContext } from "./context/context.ts";
import { globalState } from "./global_state.ts";
import { describeError } from "./records/exception.ts";
import { backgroundTimeout, builtin, isBun, isDeno } from "./runtime.ts";
import type { Telemetry } from "./telemetry_types.ts";

/** Is told of an uncaught error, in the context that it was thrown in. */
export type Report = (error: unknown, isFatal: boolean) => void;

export interface UncaughtWatch {
  /** By the log's folder, so that each log gets one record. */
  reports: Map<unknown, Report>;
  /** An error that is not known to be fatal is reported once the app's handlers have let the process live. */
  note(error: unknown, isFatal?: boolean): void;
}

interface SharedState {
  uncaught?: UncaughtWatch;
  tracing?: object;
}

function beginWatch(process: NodeJS.Process): UncaughtWatch {
  const reports = new Map<unknown, Report>();
  const unsettled = new Map<unknown, TraceContext | undefined>();

  function settle(isFatal: boolean): void {
    for (const [error, context] of unsettled) {
      // An error in a worker thread ends that thread alone.
      if (builtin<{ isMainThread: boolean }>("worker_threads")!.isMainThread) {
        for (const report of reports.values()) enterContext(context, () => report(error, isFatal));
      }
    }
    unsettled.clear();
    for (const drain of globalState().unwritten ?? []) drain();
  }

  function note(error: unknown, isFatal?: boolean): void {
    unsettled.set(error, currentContext());
    if (isFatal) settle(true);
    else backgroundTimeout(() => settle(false), 0);
  }

  /** Bun shows a rejection only to a listener, and a listener keeps the process alive. So this one steps aside. */
  function onRejection(error: unknown): void {
    const isFatal = process.listenerCount("unhandledRejection") < 2;
    note(error, isFatal);
    if (!isFatal) return;
    process.off("unhandledRejection", onRejection);
    backgroundTimeout(() => process.on("unhandledRejection", onRejection), 0);
    Promise.reject(error);
  }

  /** On Deno any later listener may cancel an error. Deno asks the event once they have all run, and then exits. */
  function awaitVerdict(event: Event): void {
    function get(): boolean {
      const isPrevented = Reflect.get(Event.prototype, "defaultPrevented", event);
      if (!event.eventPhase) settle(!isPrevented);
      return isPrevented;
    }
    Object.defineProperty(event, "defaultPrevented", { get, configurable: true });
  }

  process.on("uncaughtExceptionMonitor", (error, origin) => {
    const mayBePrevented = isDeno() && origin === "uncaughtException";
    note(error, !mayBePrevented && !process.listenerCount("uncaughtException"));
  });
  process.on("exit", (code) => settle(code > 0));
  if (isBun()) process.prependListener("unhandledRejection", onRejection);
  if (isDeno()) addEventListener("error", awaitVerdict, true);
  return { reports, note };
}

export function uncaughtWatch(): UncaughtWatch {
  return (globalState() as SharedState).uncaught ??= beginWatch(builtin<NodeJS.Process>("process")!);
}

/** Has a telemetry record a crash in its log, unless `instrument` does so already. It throws where there is no process. */
export function recordCrashes(telemetry: Pick<Telemetry, "emit" | "captureException">, logDir: string): void {
  const { reports } = uncaughtWatch();
  if ((globalState() as SharedState).tracing && reports.has(logDir)) return;
  reports.set(logDir, (error, isFatal) => {
    if (!isFatal) return telemetry.captureException(error);
    const exception = describeError(error);
    const { pid } = builtin<NodeJS.Process>("process")!;
    telemetry.emit({ kind: "process.crash", pid, error: exception.name, exception });
  });
}
