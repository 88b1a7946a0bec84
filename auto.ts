/**
 * Traces this process from the moment that it is imported, into `logs/telemetry.jsonl`.
 *
 * ```sh
 * node --import @x/agent-telemetry/auto server.js
 * bun --preload @x/agent-telemetry/auto server.ts
 * deno run -A --preload @x/agent-telemetry/auto server.ts
 * ```
 *
 * @module
 */

import { autoDefaults } from "./src/auto/defaults.ts";
import { currentTracing, startTracing } from "./src/auto/start_tracing.ts";
import type { Telemetry } from "./src/core/telemetry_types.ts";
import { createTelemetrySync } from "./src/create_telemetry.ts";

const { app, ...options } = autoDefaults();
const tracing = currentTracing() ?? startTracing({ telemetry: createTelemetrySync({ app }), ...options });

/** The telemetry that the hooks write to, for the app's own spans and logs. */
export const telemetry: Telemetry = tracing.telemetry;

await tracing.ready;
