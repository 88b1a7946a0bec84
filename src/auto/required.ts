/** `/auto` for `require`, which refuses a top-level `await`. CommonJS libraries are hooked without one. */

import type { Telemetry } from "../core/telemetry_types.ts";
import { traceWithDefaults } from "./entry.ts";

export const telemetry: Telemetry = traceWithDefaults({ startedBy: "import" }).telemetry;
