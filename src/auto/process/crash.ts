/** Writes `process.crash` under `instrument`, which can say more than a bare telemetry: the request, and the line. */

import { attempt } from "../../core/attempt.ts";
import { currentContext, enterContext, type TraceContext } from "../../core/context/context.ts";
import { globalState } from "../../core/global_state.ts";
import { describeError } from "../../core/records/exception.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";
import { backgroundTimeout, builtin, cancelTimeout, isBun, isDeno } from "../../core/runtime.ts";
import { hostOf } from "../../core/sink.ts";
import { type Report, uncaughtWatch } from "../../core/uncaught.ts";
import { workingDirectory } from "../../source/app_code.ts";
import { callSite, siteAt, siteOf } from "../../source/call_site.ts";
import { backgroundTraceOf, recentFailure } from "../background_trace.ts";
import type { Foreign, HookTools } from "../hook.ts";
import { placeOfFailure, withPlace } from "./failure_place.ts";
import { isBunHot, type Lifecycle } from "./lifecycle.ts";
import { requestFields } from "./request_fields.ts";

/** An app's own handler may close its server first. A failing exit this soon after an error is put down to it. */
const SHUTDOWN_MS = 10_000;
/** What a program such as Next.js exits with once SIGINT or SIGTERM has told it to stop. */
const STOPPED_CODES = [130, 143];
/** An app that found its port taken may try the next one. */
const NEXT_PORT_MS = 1000;
const UNPLACED_SYNTAX_ERROR = /^SyntaxError\b[^]*\bnode:internal\/modules\/esm\//;

interface Failure {
  exception: ExceptionInfo;
  site: string | undefined;
}

function describeFailure(error: Foreign): Failure {
  const exception = describeError(error);
  // Bun gives the place of a syntax error as an object, and several such errors as a list.
  const position = attempt(() => isBun() && (error.errors?.[0] ?? error).position);
  const place = position?.file && position.line
    ? { file: position.file, line: position.line, column: position.column }
    : attempt(() => placeOfFailure(exception.stack ?? exception.message ?? "", workingDirectory()));
  if (!place) return { exception, site: siteOf(exception) };
  return { exception: withPlace(exception, place), site: siteAt(place) };
}

/** Calls `note` for a rejection that a handler of the app's takes, which no monitor is told of. */
function watchHandledRejections({ patch, onStop }: HookTools, note: (error: unknown) => void): void {
  const process = builtin<NodeJS.Process>("process")!;
  patch(process, "emit", (call, [event, error]) => {
    if (event === "unhandledRejection" && process.listenerCount(event) > 0) note(error);
    return call();
  });
  if (!isDeno()) return;
  const onRejection = ({ reason }: PromiseRejectionEvent): void => note(reason);
  addEventListener("unhandledrejection", onRejection);
  onStop(() => removeEventListener("unhandledrejection", onRejection));
}

/** Deno leaves a timer's context before it reports the timer's error. Returns what gives that context, once. */
function watchDenoTimers({ patch }: HookTools): () => TraceContext | undefined {
  let thrownIn: TraceContext | undefined;
  for (const name of isDeno() ? ["setTimeout", "setInterval", "setImmediate"] : []) {
    patch(globalThis, name, (call, [callback, ...rest]) => {
      const context = currentContext();
      if (!context || typeof callback !== "function") return call();
      function run(this: unknown, ...args: unknown[]): void {
        thrownIn = context;
        callback.apply(this, args);
        thrownIn = undefined;
      }
      return call([run, ...rest]);
    });
  }
  return () => {
    const context = thrownIn;
    thrownIn = undefined;
    return context;
  };
}

/** `leavesSyntaxErrors` says that `run` reads standard error, the only place where Node gives the line of some. */
export function watchCrashes(tools: HookTools, lifecycle: Lifecycle, leavesSyntaxErrors: boolean): void {
  const { telemetry } = tools.options;
  const process = builtin<NodeJS.Process>("process")!;
  /** What to record if the process goes down before the time is up. */
  let suspect: { record(): void; timer: ReturnType<typeof setTimeout>; isFailedListen: boolean } | undefined;
  let isDying = false;
  const listenSites = new WeakMap<object, string | undefined>();

  function clearSuspect(): void {
    cancelTimeout(suspect?.timer);
    suspect = undefined;
  }

  /** Gathers what is known now, and returns what records it as a crash. */
  function prepareCrash({ exception, site }: Failure): () => void {
    const context = currentContext();
    const request = requestFields();
    const attrs = !request.method && lifecycle.isStarting() ? { phase: "start" } : undefined;
    const record = {
      kind: "process.crash",
      pid: process.pid,
      error: exception.name,
      exception,
      site,
      ...request,
      attrs,
    };
    return () => {
      clearSuspect();
      enterContext(context, () => telemetry.emit(context ? record : { ...record, traceId: backgroundTraceOf(record) }));
      attempt(() => telemetry.flush());
    };
  }

  /** A fatal error comes round again: Deno wraps one that is no `Error`, and `source-map-support` prints it. */
  function setDying(value: boolean): void {
    isDying = globalState().isConsoleMuted = value;
  }

  const report: Report = (error, isFatal) => {
    if (isDying) return;
    const failure = describeFailure(error);
    failure.site ??= listenSites.get(error as object);
    const { exception, site } = failure;
    // `bun --hot` lives on after any error, and a domain takes errors through the capture callback.
    const livesOn = (isBunHot() && !lifecycle.isStarting()) || process.hasUncaughtExceptionCaptureCallback?.();
    if (isFatal && !livesOn) {
      setDying(true);
      backgroundTimeout(() => setDying(false), 0);
      const isLeft = leavesSyntaxErrors && !site && UNPLACED_SYNTAX_ERROR.test(exception.stack ?? "");
      return isLeft ? clearSuspect() : prepareCrash(failure)();
    }
    if (listenSites.has(error as object) && suspect) return;
    const message = exception.message || exception.name;
    telemetry.emit({ kind: "log", level: "error", message, error: exception.name, exception, site });
    clearSuspect();
    suspect = {
      record: prepareCrash(failure),
      timer: backgroundTimeout(clearSuspect, SHUTDOWN_MS),
      isFailedListen: false,
    };
  };

  function onExit(code: number): void {
    if (suspect && (code > 0 && !STOPPED_CODES.includes(code) || suspect.isFailedListen)) return suspect.record();
    // Many apps, and NestJS, print why they can't start and then exit by themselves.
    const complaint = code > 0 && !isDying && lifecycle.isStarting() ? recentFailure() : undefined;
    if (complaint?.kind !== "log") return;
    const exception = complaint.exception as ExceptionInfo ?? { name: "Error", message: complaint.message };
    prepareCrash({ exception, site: siteOf(exception) ?? complaint.site as string | undefined })();
  }

  // Express 5 hands a failed listen to the app's callback, and other apps catch it. Either way there is no server.
  tools.subscribe("tracing:net.server.listen:asyncStart", ({ server }) => {
    if (suspect?.isFailedListen) clearSuspect();
    listenSites.set(server, callSite());
  });
  tools.subscribe("tracing:net.server.listen:error", ({ server, error }) => {
    listenSites.set(error, listenSites.get(server));
    if (!lifecycle.isStarting()) return;
    const record = prepareCrash({ exception: describeError(error), site: listenSites.get(server) });
    clearSuspect();
    suspect = { record, timer: backgroundTimeout(record, NEXT_PORT_MS), isFailedListen: true };
  });

  const { reports, note } = uncaughtWatch();
  const log = hostOf(telemetry)?.logDir ?? telemetry;
  const replaced = reports.get(log);
  const takeTimerContext = watchDenoTimers(tools);
  reports.set(log, (error, isFatal) => {
    attempt(() => enterContext(takeTimerContext() ?? currentContext(), () => report(error, isFatal)));
  });
  if (!isBun()) watchHandledRejections(tools, note);
  process.on("exit", onExit);
  tools.onStop(() => {
    clearSuspect();
    process.off("exit", onExit);
    if (replaced) reports.set(log, replaced);
    else reports.delete(log);
  });
}
