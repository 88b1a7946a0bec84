/**
 * Traces this process from the moment that it is imported, into `logs/telemetry.jsonl`.
 *
 * ```sh
 * node --import @x/agent-telemetry/auto server.js
 * bun --preload @x/agent-telemetry/auto server.ts
 * deno run -A --preload npm:@x/agent-telemetry/auto server.ts
 * ```
 *
 * @module
 */

import { traceWithDefaults } from "./src/auto/entry.ts";
import type { Telemetry } from "./src/core/telemetry_types.ts";

const tracing = traceWithDefaults({ startedBy: "import" });

/** The telemetry that the hooks write to, for the app's own spans and logs. */
export const telemetry: Telemetry = tracing.telemetry;

await tracing.ready;
