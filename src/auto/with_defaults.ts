import { DEFAULT_FILENAME } from "../core/log_location.ts";
import { hostOf } from "../core/sink.ts";
import type { TelemetryConfig } from "../core/telemetry_types.ts";
import { createTelemetrySync } from "../create_telemetry.ts";
import { type AutoDefaults, autoDefaults } from "./defaults.ts";
import { currentTracing, startTracing, type Tracing, type TracingSettings } from "./start_tracing.ts";

/** Traces the process with a telemetry of its own, unless it is traced already. */
export function traceWithDefaults(
  settings: TracingSettings,
  config: TelemetryConfig = {},
  { app, ...options }: AutoDefaults = autoDefaults(),
): Tracing {
  const running = currentTracing();
  if (running) return running;
  const telemetry = createTelemetrySync({ app, ...config });
  const logDir = hostOf(telemetry)?.logDir;
  const log = logDir ? { file: `${logDir}/${DEFAULT_FILENAME}`, app } : undefined;
  return startTracing({ telemetry, ...options }, { ...settings, log });
}
