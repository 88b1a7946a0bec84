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
  return currentTracing() ?? startTracing({ telemetry: createTelemetrySync({ app, ...config }), ...options }, settings);
}
