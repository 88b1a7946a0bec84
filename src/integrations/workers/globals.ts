/** The global `fetch` and the console. They are replaced once, and record for whichever handler asks for it. */

import { CONSOLE_LEVELS, type ConsoleMethod, consoleRecord } from "../../auto/logging/console_record.ts";
import { patchFunction } from "../../auto/patch.ts";
import { currentContext } from "../../core/context/context.ts";
import { withConsoleMuted } from "../../core/warn.ts";
import type { FetchFn } from "../../instrument/outbound/fetch_arguments.ts";
import { describeExternalCall, traceFetch } from "../../instrument/outbound/http_call.ts";
import { activeOptions, isFirstSight } from "./invocation.ts";
import { emitLog } from "./logs.ts";
import type { WorkerOptions } from "./options.ts";

function optionsFor(part: string): WorkerOptions | undefined {
  const options = activeOptions();
  return options?.traceGlobals && !options.skip?.has(part) ? options : undefined;
}

function traceGlobalFetch(): void {
  patchFunction(globalThis, "fetch", (call, args) => {
    const options = optionsFor("fetch");
    if (!options) return call();
    const { telemetry, propagator, propagateTo = options.propagateGloballyTo } = options;
    const baseFetch = ((...sent) => call(sent)) as FetchFn;
    // As a hook, it leaves a call that an adapter makes to that adapter's record.
    const callOptions = { telemetry, propagator, propagateTo, isHook: true };
    return traceFetch(callOptions, { describe: describeExternalCall }, baseFetch, args as Parameters<FetchFn>);
  });
}

function traceConsole(method: ConsoleMethod): void {
  patchFunction(console, method, (call, args) => {
    const options = optionsFor("console");
    const record = options && consoleRecord(method, args);
    // A sink of the user's own may print the record, which must not become another.
    if (record) withConsoleMuted(() => emitLog(options.telemetry, currentContext(), record));
    return withConsoleMuted(call);
  });
}

export function traceGlobals(): void {
  if (!isFirstSight(globalThis)) return;
  traceGlobalFetch();
  for (const method of Object.keys(CONSOLE_LEVELS)) traceConsole(method as ConsoleMethod);
}
