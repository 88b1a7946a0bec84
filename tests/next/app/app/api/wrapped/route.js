import { traceHandler } from "@x/agent-telemetry/serve";
import { telemetry } from "../../../lib/telemetry.js";

export const POST = traceHandler(() => {
  telemetry.log("info", "inside the wrapped route");
  return new Response("ok");
}, { telemetry });
