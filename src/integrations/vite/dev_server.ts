/** Traces the server side of one dev server, for the plugin and for `run --auto` alike. */

import { autoDefaults } from "../../auto/defaults.ts";
import { patchFunction } from "../../auto/patch.ts";
import type { Tracing } from "../../auto/start_tracing.ts";
import { attempt } from "../../core/attempt.ts";
import { globalState } from "../../core/global_state.ts";
import { withConsoleMuted } from "../../core/warn.ts";
import type { FrameworkOptions } from "../framework_options.ts";
import { runsWorkers, traceViteWorkers } from "../workers/dev/vite_workers.ts";
import { type Compiler, watchCompiler } from "./compiler.ts";
import { hookFrameworks } from "./frameworks.ts";
import { type HotUpdates, watchHotUpdates } from "./hot_updates.ts";
import { addNitroPlugin, runningNitro } from "./nuxt.ts";
import { sortRequests } from "./requests.ts";
import { skipPrintedErrors } from "./server_error.ts";
import { mapServerFrames } from "./server_frames.ts";
import { joinSession, logDirFor } from "./session.ts";
import { type DevServer, environmentsOf } from "./vite_types.ts";

export interface TracedServer {
  tracing: Tracing;
  /** The name for the page's records. */
  app: string | undefined;
  compiler: Compiler;
  updates: HotUpdates;
}

/** The configs of the servers that are traced. Plugins get a proxy of a server, so that is no key. */
function tracedConfigs(): WeakSet<object> {
  return (globalState() as { viteConfigs?: WeakSet<object> }).viteConfigs ??= new WeakSet();
}

export function isTraced(server: DevServer): boolean {
  return tracedConfigs().has(server.config);
}

/** What Vite prints is no log of the app's. Much of it repeats an error that is recorded already. */
function silenceLogger({ config: { logger } }: DevServer): (() => void)[] {
  const methods = ["info", "warn", "warnOnce", "error"];
  return methods.flatMap((method) => patchFunction(logger, method, (call) => withConsoleMuted(call)) ?? []);
}

export function traceDevServer(server: DevServer, options: FrameworkOptions): TracedServer {
  tracedConfigs().add(server.config);
  // With this, a stall of the event loop is recorded only if it is in the app's own code.
  globalState().hasDevServer = true;
  const nitro = runningNitro();
  const session = joinSession(server.config.root, options, runsWorkers(server) || !!nitro);
  const compiler = watchCompiler(server, session.tracing.telemetry);
  const updates = watchHotUpdates(server, session, compiler);
  const undos = [session.leave, compiler.stop, skipPrintedErrors(), ...silenceLogger(server)];
  // A part that an unknown version of Vite does not allow leaves the others working.
  attempt(() => sortRequests(server));
  if (nitro) attempt(() => addNitroPlugin(nitro, { app: session.app, logDir: logDirFor(options) }));
  if (runsWorkers(server)) {
    const defaults = { ...autoDefaults(server.config.root), app: session.app };
    attempt(() => undos.push(traceViteWorkers(server, session.tracing.telemetry, defaults)));
  } else {
    attempt(() => hookFrameworks(server));
    attempt(() => undos.push(mapServerFrames(server)));
  }

  // A restart closes the server by a private way, but always its plugins.
  patchFunction(environmentsOf(server).client.pluginContainer, "close", (call) => {
    for (const undo of undos.splice(0).reverse()) attempt(undo);
    return call();
  });
  return { tracing: session.tracing, app: options.app ?? session.app, compiler, updates };
}
