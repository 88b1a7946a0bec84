/**
 * The server side of the browser SDK: one Fetch handler that takes its records and replays.
 *
 * @module
 */

import { buildMaps } from "./src/ingest/build_maps.ts";
import { createIngest } from "./src/ingest/create_ingest.ts";
import { checkIngestOptions, type IngestOptions } from "./src/ingest/options.ts";
import { mapStack } from "./src/source/source_maps.ts";

export type { BrowserEvents, IngestOptions, ReplayStore } from "./src/ingest/options.ts";

/**
 * Returns the handler to mount at `/_telemetry`, ahead of any body parser. It never
 * rejects. On Workers, pass it the execution context as well, so that the telemetry is flushed.
 * A page's frames are mapped to the source where the project holds the build and its source maps.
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
  const finderAt = buildMaps();
  return createIngest(options, {
    mapStack: finderAt && ((stack, record) => mapStack(stack, finderAt(Date.parse(record.timestamp as string)))),
  });
}
