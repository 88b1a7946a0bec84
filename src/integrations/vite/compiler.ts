/** Records the files that fail to compile, for as long as they do. */

import type * as Fs from "node:fs";
import { readText } from "../../auto/app_files.ts";
import type { Foreign } from "../../auto/hook.ts";
import { patchFunction } from "../../auto/patch.ts";
import { attempt } from "../../core/attempt.ts";
import { enterContext } from "../../core/context/context.ts";
import { backgroundTimeout, builtin } from "../../core/runtime.ts";
import type { Telemetry } from "../../core/telemetry_types.ts";
import { currentRequest } from "../../instrument/inbound/request.ts";
import { siteOfText } from "../../source/call_site.ts";
import { toPath } from "../../source/frames.ts";
import { describeCompileError } from "./compile_error.ts";
import { type DevServer, type Environment, environmentsOf } from "./vite_types.ts";

/** Vite starts such a request again by itself. */
const INTERRUPTED = /^ERR_(OUTDATED_OPTIMIZED_DEP|CLOSED_SERVER|OPTIMIZE_DEPS_PROCESSING_ERROR)$/;
/** Vite has this long to handle an edit first, and an open page to ask for the module itself. */
const SETTLE_MS = 150;

export interface Compiler {
  /** Whether the file was compiled as a module, with or without success. */
  hasCompiled(file: string): boolean;
  /** Whether any file is known not to compile. */
  hasFailures(): boolean;
  /** To be called at each boundary. It compiles the changed file and the failed ones, and records what still fails. */
  recheck(file?: string): void;
  stop(): void;
}

/** A module, as the name of its environment and its URL in JSON. */
type ModuleKey = string;

function keyOf({ name }: Environment, url: string): ModuleKey {
  return JSON.stringify([name, url]);
}

/** A request's time counts from when its code was there, so that compiling on demand is not taken for a slow route. */
function startRequestAfter(work: Promise<Foreign>): void {
  const request = currentRequest();
  if (!request) return;
  // A module that the runner has already comes without code.
  work.then((result) => result?.code && (request.span.startedAt = performance.now()), () => {});
}

export function watchCompiler(server: DevServer, telemetry: Telemetry): Compiler {
  const environments = environmentsOf(server);
  // A start is a boundary too, so the next server has to know what to try again.
  const memory = `${server.config.cacheDir}/agent-telemetry-failures.json`;
  const failing = new Set<ModuleKey>(attempt(() => JSON.parse(readText(memory)!).map(String)));
  /** The failures that were recorded since the boundary. The page and the server compile the same file. */
  const recorded = new Set<string>();
  /** The modules that each file was compiled as. */
  const modulesByFile = new Map<string, Set<ModuleKey>>();
  const changedFiles = new Set<string>();
  let timer: ReturnType<typeof setTimeout> | undefined;

  function setFailing(key: ModuleKey, isFailing: boolean): void {
    if (failing.has(key) === isFailing) return;
    if (isFailing) failing.add(key);
    else failing.delete(key);
    attempt(() => {
      const fs = builtin<typeof Fs>("fs")!;
      if (failing.size === 0) return fs.rmSync(memory, { force: true });
      fs.mkdirSync(server.config.cacheDir, { recursive: true });
      fs.writeFileSync(memory, JSON.stringify([...failing]));
    });
  }

  function record(error: unknown, id: string): void {
    const exception = describeCompileError(error, id);
    const { name, message, stack } = exception;
    if (recorded.has(stack ?? message!)) return;
    recorded.add(stack ?? message!);
    // The position is in the source already, so no map is to be asked.
    const site = stack && siteOfText(stack, message, () => undefined) || undefined;
    const attrs = { phase: "compile" };
    enterContext(
      undefined,
      () => telemetry.emit({ kind: "log", level: "error", message, error: name, exception, site, attrs }),
    );
  }

  function noteOutcome(environment: Environment, id: string, failure?: { error: Foreign }): void {
    if (INTERRUPTED.test(failure?.error?.code)) return;
    const url = environment.moduleGraph.getModuleById(id)?.url;
    const modules = modulesByFile.get(toPath(id)) ?? new Set();
    modulesByFile.set(toPath(id), modules);
    // A script inside a page is compiled from a copy, which is renewed only when the page is asked for.
    if (url && !id.includes("html-proxy")) {
      modules.add(keyOf(environment, url));
      setFailing(keyOf(environment, url), !!failure);
    }
    if (failure) record(failure.error, id);
  }

  function compileAgain(): void {
    const keys = new Set([...failing, ...[...changedFiles].flatMap((file) => [...modulesByFile.get(file) ?? []])]);
    changedFiles.clear();
    for (const key of keys) {
      const [name, url] = JSON.parse(key);
      if (!environments[name]) setFailing(key, false);
      environments[name]?.transformRequest(url).catch((error) => {
        // The file is gone.
        if (error?.code === "ERR_LOAD_URL") setFailing(key, false);
      });
    }
  }

  function recheck(file?: string): void {
    recorded.clear();
    if (file) changedFiles.add(toPath(file));
    clearTimeout(timer);
    timer = backgroundTimeout(() => attempt(compileAgain), SETTLE_MS);
  }

  for (const environment of Object.values(environments)) {
    patchFunction(environment.pluginContainer, "transform", (call, [, id]) => {
      const transforming = call();
      startRequestAfter(transforming);
      transforming.then(
        () => attempt(() => noteOutcome(environment, id)),
        (error: unknown) => attempt(() => noteOutcome(environment, id, { error })),
      );
      return transforming;
    });
    patchFunction(environment, "fetchModule", (call) => {
      const fetching = call();
      startRequestAfter(fetching);
      return fetching;
    });
  }
  // Plugins can't compile before the server has started.
  if (failing.size > 0) {
    const httpServer: Foreign = server.httpServer;
    if (httpServer) httpServer.once("listening", () => recheck());
    else recheck();
  }

  return {
    hasCompiled: (file) => modulesByFile.has(file),
    hasFailures: () => failing.size > 0,
    recheck,
    stop: () => clearTimeout(timer),
  };
}
