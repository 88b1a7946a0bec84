/** Takes the page's records in the dev server. */

import { attempt } from "../../core/attempt.ts";
import type { Fields } from "../../core/context/span.ts";
import { createNodeIngest } from "../../ingest/node_ingest.ts";
import { inboundOf } from "../../instrument/inbound/node_request.ts";
import { INGEST_PATH, pathOf } from "../../instrument/inbound/request.ts";
import { mapStack } from "../../source/source_maps.ts";
import type { TracedServer } from "./dev_server.ts";
import { nameTraceToPage } from "./requests.ts";
import { watchServedCode } from "./served_code.ts";
import type { DevServer } from "./vite_types.ts";

/** What Chromium, Firefox and Safari say of an `import()` that got no module. */
const IMPORT_FAILED = /dynamically imported module|Importing a module script failed/;
/** How soon after a module's failure the page notices it. */
const NOTICED_WITHIN_MS = 5000;
/** The query of a frame that was not mapped. The page has kept it from redaction. */
const FRAME_QUERY = /\?[^\s?]*%3D[^\s?]*?(?=:\d+:\d+\)?$)/gm;

export function servePageIngest(server: DevServer, { tracing: { telemetry }, compiler, updates }: TracedServer): void {
  const served = watchServedCode(server);
  const paths = [INGEST_PATH, server.config.base + INGEST_PATH.slice(1)];
  const timeOf = (record: Fields): number => Date.parse(record.timestamp as string);

  function keep(record: Fields): boolean {
    updates.addApp(record.app as string);
    // Such an error only echoes a compile failure, or Vite's bundling its dependencies again.
    const isEcho = IMPORT_FAILED.test(record.message as string) &&
      (compiler.hasFailures() || Math.abs(timeOf(record) - served.failedAt()) < NOTICED_WITHIN_MS);
    return !isEcho;
  }

  const knowledge = {
    keep,
    mapStack: (stack: string, record: Fields) =>
      mapStack(stack, served.finderAt(timeOf(record))).replace(FRAME_QUERY, ""),
  };
  const ownPages = createNodeIngest({ telemetry }, knowledge);
  const anyPage = createNodeIngest({ telemetry, allowedOrigins: ["*"] }, knowledge);

  server.middlewares.use(function agentTelemetryIngest(request, response, next) {
    if (!paths.includes(pathOf(request.url))) {
      attempt(() => nameTraceToPage(request, response));
      return next();
    }
    const inbound = inboundOf(request);
    if (inbound) inbound.isNoise = true;
    // Vite's `server.cors` has had its say by now. An origin that it names may load the app's modules, and so may send.
    const isNamed = response.getHeader("access-control-allow-origin") === request.headers.origin;
    (isNamed ? anyPage : ownPages)(request, response);
  });
}
