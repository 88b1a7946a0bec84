// A service as on Deno Deploy. It passes each request on to NEXT, if there is one, and calls it once by itself.

import { consoleSink, createTelemetry } from "@x/agent-telemetry";
import { createTracedFetch } from "@x/agent-telemetry/fetch";
import { otlpSink } from "@x/agent-telemetry/otlp";
import { traceHandler } from "@x/agent-telemetry/serve";

const { APP: app, NEXT: next, RECEIVER: endpoint } = Deno.env.toObject();
const telemetry = await createTelemetry({
  app,
  sinks: [consoleSink(), otlpSink({ endpoint, flushIntervalMs: 600_000 })],
});
const fetch = createTracedFetch({ telemetry, propagateTo: () => true });

Deno.addSignalListener("SIGINT", () => telemetry.close().then(() => Deno.exit()));

const handler = (request) => next ? fetch(next + new URL(request.url).pathname) : new Response("ok");
Deno.serve({ port: 0, hostname: "127.0.0.1" }, traceHandler(handler, { telemetry }));
if (app === "front") await telemetry.withSpan("cron", async () => await (await fetch(`${next}/cron`)).text());
