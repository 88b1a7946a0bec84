/** Answers the page's deliveries ahead of Next, so that they need no route and pass no proxy. */

import type { Foreign } from "../../../auto/hook.ts";
import { patchFunction } from "../../../auto/patch.ts";
import { builtin } from "../../../core/runtime.ts";
import type { Telemetry } from "../../../core/telemetry_types.ts";
import { createNodeIngest } from "../../../ingest/node_ingest.ts";
import { pathOf } from "../../../instrument/inbound/request.ts";
import { mapStack } from "../../../source/source_maps.ts";
import { keepMapOfChunk, pageMapFinder } from "./page_maps.ts";
import { isAppsRecord } from "./page_records.ts";

export interface IngestSettings {
  path: string;
  apiKey?: string;
}

export function serveIngest(telemetry: Telemetry, { path, apiKey }: IngestSettings, isDev: boolean): void {
  const ingest = createNodeIngest({ telemetry, apiKey }, {
    mapStack: (stack, record) => mapStack(stack, pageMapFinder(Date.parse(String(record.timestamp)))),
    keep: isAppsRecord,
  });
  for (const protocol of ["http", "https"]) {
    patchFunction(builtin<Foreign>(protocol).Server.prototype, "emit", (call, [event, request, response]) => {
      if (event !== "request") return call();
      if (pathOf(request.url) === path) return !!ingest(request, response);
      if (isDev) keepMapOfChunk(request.url);
      return call();
    });
  }
}
