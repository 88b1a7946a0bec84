// On Deno Deploy the records go to the console. Anywhere else, with read and write permission, they go to logs/.

import { createTelemetry } from "@x/agent-telemetry";
import { traceHandler } from "@x/agent-telemetry/serve";

const telemetry = await createTelemetry({ app: "greeter" });

async function greet(request: Request): Promise<Response> {
  const { name } = await telemetry.withSpan("read body", () => request.json());
  return new Response(`Hello, ${name}`);
}

// Deno Deploy stops an instance with SIGINT. This sends what a network sink still holds.
Deno.addSignalListener("SIGINT", () => telemetry.close().then(() => Deno.exit()));

Deno.serve(traceHandler(greet, { telemetry, route: "/" }));
