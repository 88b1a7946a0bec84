/** Finds the dev server of an app that has no plugin of ours, as under `run --auto`. */

import type * as Url from "node:url";
import { appFolders, nodePath } from "../../auto/app_files.ts";
import type { Foreign } from "../../auto/hook.ts";
import { libraryFinder } from "../../auto/libraries.ts";
import { importUnbundled } from "../../auto/module_watch.ts";
import { patchFunction } from "../../auto/patch.ts";
import { currentTracing } from "../../auto/start_tracing.ts";
import { builtin } from "../../core/runtime.ts";
import { warnOnce } from "../../core/warn.ts";
import { watchWorkerEnvironment } from "../workers/dev/vite_workers.ts";
import { isTraced, traceDevServer } from "./dev_server.ts";
import { isVitest } from "./plugin.ts";
import type { DevServer } from "./vite_types.ts";

/** Vite is an ES module, whose loading can't be seen. It imports this CommonJS package, whose loading can. */
const SIGN_OF_VITE = /[/\\]node_modules[/\\]picomatch[/\\]/;

function onListen(server: DevServer): void {
  const { configFile, server: { watch } } = server.config;
  // Frameworks also use a dev server that watches nothing, to load their config or to build.
  const isApp = !!server.httpServer || watch !== null && !!currentTracing();
  if (!isApp || isTraced(server) || isVitest()) return;
  traceDevServer(server, {});
  const config = configFile ? nodePath().basename(configFile) : "Vite's config";
  warnOnce(
    `Vite's server side is traced. For the page too, add agentTelemetry() to "plugins" in ${config}:\n` +
      '  import { agentTelemetry } from "@x/agent-telemetry/vite";',
  );
}

async function reachVite(): Promise<void> {
  const [vite] = libraryFinder(appFolders())("vite");
  if (!vite) return;
  const entry = builtin<typeof Url>("url")!.pathToFileURL(`${vite.folder}/dist/node/index.js`);
  const { DevEnvironment } = await importUnbundled(entry.href);
  patchFunction(DevEnvironment?.prototype, "init", (call, _args, environment) => {
    watchWorkerEnvironment(environment);
    return call();
  });
  // This is the one place where Vite 6 and later hand their server to anything but a plugin.
  patchFunction(DevEnvironment?.prototype, "listen", (call, [server]) => {
    onListen(server);
    return call();
  });
}

/** Call it before the app or the tool runs. It loads nothing into a process that shows no sign of Vite. */
export function watchForVite(): void {
  let isSeen = false;
  patchFunction(builtin<Foreign>("module")?.prototype, "load", (call, [path]) => {
    if (!isSeen && SIGN_OF_VITE.test(path)) {
      isSeen = true;
      reachVite().catch(() => {});
    }
    return call();
  });
}
