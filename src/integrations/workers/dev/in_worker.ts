/** Runs in an unmodified Worker, before its own code. The dev server's generated entry calls it. */

import type { Foreign, HookTools } from "../../../auto/hook.ts";
import { resolveOptions } from "../../../auto/options.ts";
import { patchFunction } from "../../../auto/patch.ts";
import { honoHook } from "../../../auto/servers/hono.ts";
import { watchResponses } from "../../../auto/servers/response_class.ts";
import { attempt } from "../../../core/attempt.ts";
import { globalState } from "../../../core/global_state.ts";
import { createTelemetrySync } from "../../../create_telemetry.ts";
import { tracingState } from "../../../instrument/watcher.ts";
import { watchTask } from "../background.ts";
import {
  type EntrypointClass,
  extendsRuntimeClass,
  hasHandlers,
  traceDurableObjectClass,
  traceEntrypointClass,
  traceHandlerObject,
} from "../entrypoints.ts";
import { traceGlobals } from "../globals.ts";
import { isFirstSight, workersState } from "../invocation.ts";
import type { WorkerOptions } from "../options.ts";
import { isTracedClass } from "../trace_class.ts";
import { progressWatcher, reportingSink } from "./report_progress.ts";
import { TRACER_KEY, type WorkerSettings } from "./reports.ts";
import { recordUncaughtErrors } from "./uncaught.ts";

export interface WorkerTracer {
  /** What to export in place of `value`. Anything that is no entrypoint comes back as it is. */
  traceExport(name: string, value: unknown): unknown;
  /** The same for the default export, from within wrangler's bundle. It is then not traced a second time. */
  traceDefaultExport(value: unknown): unknown;
  /** Hands over a module of Hono, before the app adds a route. `file` is its path within the package. */
  hookModule(file: string, exports: object): void;
  /** What to give the imported `waitUntil` in place of `work`. */
  watchTask(work: unknown): unknown;
}

type ModuleHook = { files: string[]; use(exports: Foreign): void };

/** The part of a hook's tools that Hono's hook needs. Nothing is ever undone in a Worker. */
function hookTools(moduleHooks: ModuleHook[]): HookTools {
  const onLoad = (_name: string, files: string[], use: ModuleHook["use"]): number => moduleHooks.push({ files, use });
  return { patch: patchFunction, onLoad, importMapped() {}, onStop() {} } as unknown as HookTools;
}

function createTracer(settings: WorkerSettings): WorkerTracer {
  const telemetry = createTelemetrySync({ app: settings.app, sinks: [reportingSink] });
  const { skip, propagateTo } = resolveOptions({ telemetry, skip: settings.skip, propagateTo: settings.propagateTo });
  /** It grows as classes are traced, since only those remove a context from their arguments. */
  const propagateRpc: string[] = [];
  const defaults = { traceGlobals: true, traceStorage: !skip.has("storage"), propagateRpc, skip };
  const options: WorkerOptions = { telemetry, isHook: true, storesStatements: true, ...defaults };
  const state = workersState();
  state.defaults = { ...defaults, propagateGloballyTo: propagateTo };
  state.latestOptions = { ...state.defaults, ...options };

  tracingState().watcher = progressWatcher(settings);
  // Vite's module runner prints from within the Worker.
  (globalState().consoleFilters ??= []).push(([first]) => typeof first === "string" && first.startsWith("[vite]"));
  traceGlobals();
  attempt(() => recordUncaughtErrors(telemetry));
  const moduleHooks: ModuleHook[] = [];
  const tools = hookTools(moduleHooks);
  attempt(() => watchResponses(tools));
  if (!skip.has("hono")) honoHook.setUp(tools);

  function traceClassExport(name: string, Class: EntrypointClass): EntrypointClass {
    if (isTracedClass(Class)) return Class;
    if (settings.durableObjects.includes(name) || extendsRuntimeClass(Class, "DurableObject")) {
      return traceDurableObjectClass(Class, options);
    }
    const isEntrypoint = ["WorkerEntrypoint", "WorkflowEntrypoint"].some((base) => extendsRuntimeClass(Class, base));
    return isEntrypoint ? traceEntrypointClass(Class, options) : Class;
  }

  function traceExport(name: string, value: unknown): unknown {
    if (typeof value !== "function") return hasHandlers(value) ? traceHandlerObject(value, options) : value;
    const Class = traceClassExport(name, value as EntrypointClass);
    if (!isTracedClass(Class)) return Class;
    const bindings = Object.keys(settings.ownBindings).filter((binding) => settings.ownBindings[binding] === name);
    // In `ctx.exports` a class goes by its own name, which a binding to another Worker may have too.
    if (!settings.otherBindings.includes(name)) bindings.push(name);
    propagateRpc.push(...bindings.filter((binding) => !propagateRpc.includes(binding)));
    return Class;
  }

  const traceIfPossible: WorkerTracer["traceExport"] = (name, value) =>
    attempt(() => [traceExport(name, value)])?.[0] ?? value;
  let isDefaultTraced = false;
  return {
    traceExport: (name, value) => name === "default" && isDefaultTraced ? value : traceIfPossible(name, value),
    traceDefaultExport(value) {
      isDefaultTraced = true;
      return traceIfPossible("default", value);
    },
    hookModule(file, exports) {
      if (!Object.values(exports).every(isFirstSight)) return;
      for (const { files, use } of moduleHooks) if (files.includes(file)) attempt(() => use(exports));
    },
    watchTask,
  };
}

/** Starts tracing, once in an isolate. Vite evaluates every module again when it reloads a Worker in full. */
export function startInWorker(settings: WorkerSettings, asyncHooks?: Foreign): WorkerTracer {
  if (asyncHooks?.AsyncLocalStorage) globalState().storage ??= new asyncHooks.AsyncLocalStorage();
  return (globalThis as Record<symbol, WorkerTracer>)[Symbol.for(TRACER_KEY)] ??= createTracer(settings);
}
