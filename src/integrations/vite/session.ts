/** The tracing that the dev servers of one process share. Nuxt runs two, and a restart overlaps the old with the new. */

import { autoDefaults } from "../../auto/defaults.ts";
import { currentTracing, startTracing, type Tracing } from "../../auto/start_tracing.ts";
import { globalState } from "../../core/global_state.ts";
import { readEnv } from "../../core/runtime.ts";
import { createTelemetrySync } from "../../create_telemetry.ts";
import type { FrameworkOptions } from "../framework_options.ts";

export interface Session {
  tracing: Tracing;
  /** The name on the server's records. */
  app: string | undefined;
  /** To be called once, when the dev server closes. */
  leave(): void;
}

/** A tracing that a dev server started, and that therefore ends with the last of them. */
interface OwnTracing {
  tracing: Tracing;
  /** The options that it was started with. */
  key: string;
  servers: number;
}

function sharedState(): { viteTracing?: OwnTracing } {
  return globalState() as { viteTracing?: OwnTracing };
}

/** Under `run`, an app's own setting must not split the log. */
export function logDirFor(options: FrameworkOptions): string | undefined {
  return readEnv("AGENT_TELEMETRY_ROOT") && readEnv("AGENT_TELEMETRY_DIR") || options.logDir;
}

function end({ tracing }: OwnTracing): void {
  tracing.stop();
  tracing.telemetry.close();
}

/**
 * Joins the tracing that is on, as under `run --auto`, or starts one. Either way the log gains one start.
 * Where the app `runsElsewhere`, this process's own requests and calls only relay the app's, and nothing is hooked.
 */
export function joinSession(root: string, options: FrameworkOptions, runsElsewhere = false): Session {
  const { app: defaultApp, ...hookOptions } = autoDefaults(root);
  const { app = defaultApp } = options;
  const logDir = logDirFor(options);
  const state = sharedState();
  const running = currentTracing();
  if (running && running !== state.viteTracing?.tracing) {
    if (runsElsewhere) running.stop();
    const tracing = startTracing({ telemetry: running.telemetry }, { folder: root, hooks: [] });
    return { tracing, app: autoDefaults().app, leave() {} };
  }

  const key = JSON.stringify([app, logDir]);
  if (running && state.viteTracing!.key === key) running.recordStart();
  else {
    if (running) end(state.viteTracing!);
    const telemetry = createTelemetrySync({ app, logDir });
    const hooks = runsElsewhere ? [] : undefined;
    const tracing = startTracing({ telemetry, ...hookOptions }, { folder: root, isDevServer: true, hooks });
    state.viteTracing = { tracing, key, servers: 0 };
  }
  const own = state.viteTracing!;
  own.servers++;
  return { tracing: own.tracing, app, leave: () => void (--own.servers === 0 && end(own)) };
}
