/** Traces the Workers that Cloudflare's Vite plugin runs. Their modules pass through the dev server one by one. */

import type { Foreign } from "../../../auto/hook.ts";
import { ownFile } from "../../../auto/own_file.ts";
import { patchFunction } from "../../../auto/patch.ts";
import { currentTracing } from "../../../auto/start_tracing.ts";
import type { Emitter } from "../../../core/records/records.ts";
import { type Defaults, ownClassesOf } from "./own_classes.ts";
import { createReportReader } from "./report_reader.ts";
import { honoSeam, IN_WORKER } from "./seams.ts";

interface Watched {
  config?: Foreign;
  isTraced?: boolean;
}

/** On an environment, since the preload of `run --auto` and the plugin are two copies of this module. */
const WATCHED = /* @__PURE__ */ Symbol.for("agent-telemetry.vite-worker");
const WORKER_ENTRY = "\0virtual:cloudflare/worker-entry";
const USER_ENTRY = "virtual:cloudflare/user-entry";
/** With this query, our module in the Worker starts the tracing as it loads. */
const START = "agent-telemetry-start";
const MAY_HOLD_HONO = /\/dist\/router\/|\/deps(?:_[^/]+)?\//;

/** Each export is replaced where Vite's module runner keeps it, since an `export *` hides the names. */
const TRACE_EXPORTS = `
import * as untracedExports from "${USER_ENTRY}";
for (const [name, untraced] of Object.entries(untracedExports)) {
  const value = agentTelemetry.traceExport(name, untraced);
  Object.defineProperty(__vite_ssr_exports__, name, { value, enumerable: true, configurable: true });
}`;

function workerEnvironments(server: Foreign): Foreign[] {
  return Object.values<Foreign>(server.environments ?? {}).filter(({ initRunner }) => typeof initRunner === "function");
}

/** Whether the app's server side runs in workerd, and not in the dev server's own process. */
export function runsWorkers(server: object): boolean {
  return workerEnvironments(server).length > 0;
}

/** The lines that start the tracing. `config` is wrangler's, as it stands for the chosen environment. */
function startingCode(defaults: Defaults, config: Foreign = {}): string {
  const byBinding = (list: Foreign[] = []): Foreign =>
    Object.fromEntries(list.map((each) => [
      each.binding ?? each.name,
      { className: each.class_name, scriptName: each.script_name, name: each.service, entrypoint: each.entrypoint },
    ]));
  const ownClasses = ownClassesOf({
    name: config.name,
    durableObjects: byBinding(config.durable_objects?.bindings),
    workflows: byBinding(config.workflows),
    serviceBindings: byBinding(config.services?.filter(({ remote }: Foreign) => !remote)),
  });
  const hasOnlyImport = config.compatibility_flags?.includes("nodejs_als");
  return `
${hasOnlyImport ? 'import * as asyncHooks from "node:async_hooks";' : "const asyncHooks = undefined;"}
export default startInWorker(${JSON.stringify({ ...defaults, ...ownClasses })}, asyncHooks);`;
}

/** Call it before Cloudflare's plugin starts the Worker, which is the only moment at which it shows its configuration. */
export function watchWorkerEnvironment(environment: Foreign): void {
  if (environment[WATCHED] || !environment.initRunner) return;
  const watched: Watched = environment[WATCHED] = {};
  patchFunction(environment, "initRunner", (call, [, config]) => {
    watched.config = config;
    // By its end, `run --auto` has taken miniflare's own server for the app's, and would record its traffic.
    return (call() as Promise<void>).finally(() => watched.isTraced || currentTracing()?.stop());
  });
}

function traceEnvironment(environment: Foreign, defaults: Defaults): void {
  watchWorkerEnvironment(environment);
  const watched: Watched = environment[WATCHED];
  watched.isTraced = true;
  patchFunction(environment.pluginContainer, "transform", (call, [code, id, ...rest]) => {
    if (id === WORKER_ENTRY) {
      const start = `import agentTelemetry from ${JSON.stringify(`${ownFile(IN_WORKER)}?${START}`)};`;
      return call([start + code + TRACE_EXPORTS, id, ...rest]);
    }
    if (id.includes(START)) return call([code + startingCode(defaults, watched.config), id, ...rest]);
    const seam = MAY_HOLD_HONO.test(id) && !defaults.skip.includes("hono") && honoSeam(code);
    return seam ? call([code + seam, id, ...rest]) : call();
  });

  // Under `run --auto` without our plugin, the Worker has been loaded by now.
  if (!environment.moduleGraph.getModuleById(WORKER_ENTRY)) return;
  environment.moduleGraph.invalidateAll();
  environment.hot.send({ type: "full-reload" });
}

/** Call it before Cloudflare's plugin configures the server, if possible. Returns what undoes it. */
export function traceViteWorkers(server: Foreign, telemetry: Emitter<never>, defaults: Defaults): () => void {
  // The module runner has mapped each stack within the Worker.
  const reader = createReportReader(telemetry, defaults.skip, () => undefined);
  for (const environment of workerEnvironments(server)) traceEnvironment(environment, defaults);
  const undo = patchFunction(server.config.logger, "info", (call, [line]) => reader.read(line) ? undefined : call());
  return () => {
    undo?.();
    reader.reset();
  };
}
