/** One run of `wrangler dev`: each load of its Workers is a start, and their reports go to the log. */

import type * as Path from "node:path";
import { autoDefaults } from "../../../auto/defaults.ts";
import type { Foreign } from "../../../auto/hook.ts";
import { ownFile } from "../../../auto/own_file.ts";
import { attempt } from "../../../core/attempt.ts";
import type { ExceptionInfo } from "../../../core/records/records.ts";
import { builtin } from "../../../core/runtime.ts";
import type { Telemetry } from "../../../core/telemetry_types.ts";
import { warnOnce } from "../../../core/warn.ts";
import { siteOf } from "../../../source/call_site.ts";
import { toPath } from "../../../source/frames.ts";
import { mapOnDisk } from "../../../source/map_files.ts";
import type { PositionMap } from "../../../source/position_map.ts";
import { mapException, type MapFinder } from "../../../source/source_maps.ts";
import { keepBundleMap } from "./bundle_map.ts";
import type { Defaults } from "./own_classes.ts";
import { createReportReader } from "./report_reader.ts";
import { IN_WORKER } from "./seams.ts";
import type { BuildError } from "./wrangler_build.ts";
import { bundleTracing, type MiniflareWorker, withTracing } from "./wrangler_modules.ts";
import { outputOptions } from "./wrangler_output.ts";

export interface WranglerSession {
  /** The options to give miniflare in place of these. Those of wrangler's own Workers come back as they are. */
  traceOptions(options: Foreign): Foreign;
  /** Tells that the runtime refused the Workers that were last traced. */
  noteFailedStart(error: unknown): void;
  /** `folder` is the project's, which the errors' files are relative to. */
  noteFailedBuild(errors: BuildError[], folder: string): void;
}

/** What workerd prints of an error at a Worker's global scope. */
const UNCAUGHT = /Uncaught (?:(\w+): )?(.*)((?:\n\s+at .*)*)/;

/** Miniflare's error quotes what workerd printed, which is a line of JSON in current versions. */
function describeFailedStart({ message: quoted }: Error): ExceptionInfo {
  const text = quoted.split("\n").map((line) => attempt(() => JSON.parse(line).message) ?? line).join("\n");
  const [, name = "Error", message = text, frames = ""] = UNCAUGHT.exec(text) ?? [];
  return { name, message, stack: `${name}: ${message}${frames}` };
}

function paths(): typeof Path {
  return builtin<typeof Path>("path")!;
}

function defaultsIn(folder: string): Defaults {
  const defaults = autoDefaults(folder);
  return { ...defaults, app: defaults.app ?? paths().basename(folder) };
}

function defaultsOf({ modulesRoot }: MiniflareWorker): Defaults {
  return defaultsIn(modulesRoot.split(/[\\/]\.wrangler[\\/]/)[0]);
}

/** Wrangler adds Workers of its own, whose names begin with two underscores. */
function isTraceable(worker: MiniflareWorker): boolean {
  if (worker.name?.startsWith("__")) return false;
  const isModule = worker.modules?.[0]?.type === "ESModule";
  if (!isModule) warnOnce(`the Worker "${worker.name}" is not traced, since it is not an ES module.`);
  return isModule;
}

export function createWranglerSession(telemetry: Telemetry, esbuild: Foreign, runtime: string): WranglerSession {
  const maps = new Map<string, PositionMap | undefined>();
  /** By Worker, what it was last started with. Wrangler also reloads the Workers that did not change. */
  const loaded = new Map<string, string>();
  const { pid } = builtin<NodeJS.Process>("process")!;
  let bundle: string | undefined;
  let latest: MiniflareWorker | undefined;

  const findMap: MapFinder = (file) => {
    // A frame may name its module and not its file.
    const path = toPath(paths().resolve(latest?.modulesRoot ?? "", toPath(file)));
    return maps.has(path) ? maps.get(path) ?? mapOnDisk(path) : undefined;
  };
  const reader = createReportReader(telemetry, autoDefaults().skip, findMap);

  function recordCrash(app: string | undefined, exception: ExceptionInfo): void {
    loaded.clear();
    const failure = { error: exception.name, exception, site: siteOf(exception), attrs: { phase: "start" } };
    telemetry.emit({ kind: "process.crash", app, pid, ...failure });
  }

  function traceWorker(worker: MiniflareWorker): object {
    const defaults = defaultsOf(worker);
    const traced = withTracing(worker, defaults, esbuild, bundle ??= bundleTracing(esbuild, ownFile(IN_WORKER)));
    for (const { type, path } of worker.modules) if (type === "ESModule") maps.set(toPath(path), keepBundleMap(path));
    const content = attempt(() => JSON.stringify({ ...worker, modules: worker.modules[0] })) ?? String(Math.random());
    if (loaded.get(worker.name) === content) return traced;
    loaded.set(worker.name, content);
    latest = worker;
    const hooked = [
      "workers",
      "fetch",
      "console",
      ...worker.modules[0].contents.includes("hookModule") ? ["hono"] : [],
    ];
    const names = hooked.filter((name) => !defaults.skip.includes(name));
    telemetry.emit({ kind: "process.start", app: defaults.app, pid, runtime, traced: names });
    return traced;
  }

  function traceIfPossible(worker: MiniflareWorker): object {
    try {
      return isTraceable(worker) ? traceWorker(worker) : worker;
    } catch (error) {
      warnOnce(`the Worker "${worker.name}" is not traced: ${(error as Error).message}`);
      return worker;
    }
  }

  return {
    traceOptions(options) {
      // Only the instance that runs the user's Workers stands behind wrangler's proxy.
      if (!options?.unsafeProxySharedSecret || !Array.isArray(options.workers)) return options;
      const output = outputOptions(options, reader);
      if (!output) {
        warnOnce("this version of wrangler is too old to be traced. Update it, or wrap the Worker in traceWorker().");
        return options;
      }
      reader.reset();
      return { ...options, ...output, workers: options.workers.map(traceIfPossible) };
    },
    noteFailedStart(error) {
      if (latest) recordCrash(defaultsOf(latest).app, mapException(describeFailedStart(error as Error), findMap));
    },
    noteFailedBuild([{ text, location }], folder) {
      const at = location &&
        `\n    at ${paths().resolve(folder, location.file)}:${location.line}:${location.column + 1}`;
      recordCrash(defaultsIn(folder).app, {
        name: "BuildError",
        message: text,
        stack: `BuildError: ${text}${at ?? ""}`,
      });
    },
  };
}
