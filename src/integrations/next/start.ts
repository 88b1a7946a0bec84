/** Starts tracing in the process that serves the app. */

import { autoDefaults } from "../../auto/defaults.ts";
import { currentTracing } from "../../auto/start_tracing.ts";
import { traceWithDefaults } from "../../auto/with_defaults.ts";
import { warnOnce } from "../../core/warn.ts";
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
    // A process that is traced already has its name, and the page's records must carry the same.
    state.app = currentTracing() ? autoDefaults().app : app ?? defaults.app;
    const skip = isDev ? defaults.skip : [...defaults.skip, ...OPT_IN_FOR_PRODUCTION];
    const tracing = traceWithDefaults({ folder, isDevServer: isDev }, { logDir }, {
      ...defaults,
      app: state.app,
      skip,
    });
    if (ingest) serveIngest(tracing.telemetry, ingest, isDev);
    return tracing.ready;
  } catch (error) {
    warnOnce(`Next.js is not traced: ${error}`);
  }
}
