/**
 * The server side of the browser SDK: one Fetch handler that takes its records and replays.
 *
 * @module
 */

import { createIngest } from "./src/ingest/create_ingest.ts";
import { checkIngestOptions, type IngestOptions } from "./src/ingest/options.ts";

export type { BrowserEvents, IngestOptions, ReplayStore } from "./src/ingest/options.ts";

/**
 * Returns the handler to mount at `/_telemetry`, ahead of any body parser. It never
 * rejects. On Workers, pass it the execution context as well, so that the telemetry is flushed.
 *
 * @example
 * ```ts
 * import { Hono } from "hono";
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createIngestHandler } from "@x/agent-telemetry/ingest";
 *
 * const ingest = createIngestHandler({ telemetry: await createTelemetry() });
 * new Hono().all("/_telemetry", (c) => ingest(c.req.raw));
 * ```
 */
export function createIngestHandler(
  options: IngestOptions,
): (request: Request, ...platform: unknown[]) => Promise<Response> {
  checkIngestOptions(options);
  return createIngest(options, {});
}
