/** Sets every hook up, once in a process, whichever copy of the package asks. */

import { attempt } from "../core/attempt.ts";
import { globalState } from "../core/global_state.ts";
import { errorTextState } from "../core/records/database_error.ts";
import { timerState } from "../core/runtime.ts";
import type { Telemetry } from "../core/telemetry_types.ts";
import { warnOnce } from "../core/warn.ts";
import { withoutPrivateData } from "../instrument/echoed_input.ts";
import { mapStacksWhenRecording } from "../source/source_maps.ts";
import { appFolders } from "./app_files.ts";
import type { Hook, HookOptions, HookTools } from "./hook.ts";
import { HOOKS } from "./hook_table.ts";
import { createToolbox, type Toolbox } from "./hook_tools.ts";
import { librariesOf, libraryFinder } from "./libraries.ts";
import { watchModules } from "./module_watch.ts";
import { type InstrumentOptions, resolveOptions } from "./options.ts";
import type { AlarmLog } from "./process/alarm.ts";
import { watchBlocking } from "./process/blocked.ts";
import { watchCrashes } from "./process/crash.ts";
import { watchLifecycle } from "./process/lifecycle.ts";
import { recordStart, watchStarts } from "./process/start.ts";

/** The tracing of this process. */
export interface Tracing {
  /** The telemetry of whoever asked first, which the hooks write to. */
  telemetry: Telemetry;
  /** Most hooks are in place at once. This resolves when those for ES modules are too. */
  ready: Promise<void>;
  /** Writes a `process.start`, for a hot reload of a changed source file. */
  recordStart(): void;
  stop(): void;
}

export interface TracingSettings {
  /** Where the app's libraries are looked for, if not from its script and its working folder. */
  folder?: string;
  /** Who starts it ahead of the app: the preload of `run --auto`, or an import of `/auto`. */
  startedBy?: "run" | "import";
  /** A dev server is up already. It stands still whenever it compiles, so only a stall in the app's code is recorded. */
  isDevServer?: boolean;
  /** The log, where it is known to be a plain file that nothing filters. */
  log?: AlarmLog;
  /** The hooks to set up, if not those of the table. */
  hooks?: readonly Hook[];
}

/** What can be skipped beside a hook. `storage` is a Durable Object's. */
const OTHER_PARTS = ["detail", "pending", "blocked", "storage"];

/** Taken as this file loads, which under `run --auto` is before any test has faked them. */
const REAL_TIMERS = { setTimeout: setTimeout.bind(globalThis), clearTimeout: clearTimeout.bind(globalThis) };

function sharedState(): { tracing?: Tracing } {
  return globalState() as { tracing?: Tracing };
}

/** The tracing that is on in this process, if any. */
export function currentTracing(): Tracing | undefined {
  return sharedState().tracing;
}

/** Sets up the records about the process as a whole. One part that fails leaves the others on. */
function watchProcess(tools: HookTools, settings: TracingSettings, record: () => void): void {
  const { startedBy, isDevServer = false, log } = settings;
  const lifecycle = watchLifecycle(tools, isDevServer);
  tools.onStop(mapStacksWhenRecording());
  errorTextState().cleanErrorText = withoutPrivateData;
  tools.onStop(() => errorTextState().cleanErrorText = undefined);
  attempt(() => watchStarts(tools, lifecycle, record, isDevServer));
  attempt(() => watchCrashes(tools, lifecycle, startedBy === "run"));
  if (tools.options.skip.has("blocked")) return;
  attempt(() => watchBlocking(tools, lifecycle, { isAheadOfApp: !!startedBy, isDevServer, log }));
}

function setUpHooks(options: HookOptions, settings: TracingSettings): Tracing {
  const { folder, startedBy, hooks = HOOKS } = settings;
  timerState().timers ??= REAL_TIMERS;
  const find = libraryFinder(folder ? [folder] : appFolders());
  const modules = watchModules(find, startedBy === "run");
  const toolboxes: Toolbox[] = [];
  const traced = new Set<string>();

  for (const hook of hooks.filter(({ name }) => !options.skip.has(name))) {
    const installed = librariesOf(hook, find);
    const hasKnownCopy = installed.some((library) => library.isKnown);
    // A library that is not found may still turn up: in a bundle, in Deno's cache or inside another package.
    if (installed.length > 0 && !hasKnownCopy) continue;
    const toolbox = createToolbox(hook, options, modules);
    toolboxes.push(toolbox);
    if (!attempt(() => hook.setUp(toolbox.tools) !== false)) toolbox.undo();
    else if (hasKnownCopy || !hook.packages) traced.add(hook.name);
  }

  const tracing: Tracing = {
    telemetry: options.telemetry,
    ready: Promise.all(toolboxes.flatMap(({ loading }) => loading)).then(() => {}),
    recordStart: () => recordStart(options.telemetry, [...traced]),
    stop() {
      for (const toolbox of toolboxes.splice(0).reverse()) toolbox.undo();
      modules.stop();
      if (currentTracing() === tracing) sharedState().tracing = undefined;
    },
  };
  const processTools = createToolbox({}, options, modules);
  toolboxes.push(processTools);
  watchProcess(processTools.tools, settings, tracing.recordStart);
  return tracing;
}

/** A mistyped name would leave on what the user meant to switch off. */
function warnOfUnknownParts(skip: ReadonlySet<string>): void {
  const known = new Set([...HOOKS.map(({ name }) => name), ...OTHER_PARTS]);
  for (const name of skip) {
    if (!known.has(name)) warnOnce(`there is no part "${name}" to skip. There are: ${[...known].join(", ")}.`);
  }
}

/** Starts tracing and writes `process.start`, or gives the tracing that is on already. */
export function startTracing(options: InstrumentOptions, settings: TracingSettings = {}): Tracing {
  const resolved = resolveOptions(options);
  warnOfUnknownParts(resolved.skip);
  return sharedState().tracing ??= setUpHooks(resolved, settings);
}
