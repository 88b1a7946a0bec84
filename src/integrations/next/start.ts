/** Starts tracing in the process that serves the app. */

import { autoDefaults } from "../../auto/defaults.ts";
import { currentTracing, startTracing } from "../../auto/start_tracing.ts";
import { warnOnce } from "../../core/warn.ts";
import { createTelemetrySync } from "../../create_telemetry.ts";
import { type IngestSettings, serveIngest } from "./page/serve_ingest.ts";
import { nextState } from "./shared_state.ts";

/** All of it is JSON, since a build carries it. */
export interface ServerSettings {
  isDev: boolean;
  app?: string;
  logDir?: string;
  ingest?: IngestSettings;
}

/** These see more of users' data, or cost time. `run --auto` and `/auto` switch them on. */
const OPT_IN_FOR_PRODUCTION = ["console", "detail", "blocked"];

/** Later calls do nothing. It never throws. */
export function startServerSide({ isDev, app, logDir, ingest }: ServerSettings, folder?: string): Promise<void> | void {
  const state = nextState();
  if (state.hasWrapper) return;
  state.hasWrapper = true;
  try {
    const defaults = autoDefaults(folder);
    const tracing = currentTracing() ?? startTracing({
      telemetry: createTelemetrySync({ app: app ?? defaults.app, logDir }),
      skip: isDev ? defaults.skip : [...defaults.skip, ...OPT_IN_FOR_PRODUCTION],
      propagateTo: defaults.propagateTo,
    }, { folder, isDevServer: isDev });
    if (ingest) serveIngest(tracing.telemetry, ingest, isDev);
    return tracing.ready;
  } catch (error) {
    warnOnce(`Next.js is not traced: ${error}`);
  }
}
