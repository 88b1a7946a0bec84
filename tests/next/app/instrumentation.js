import * as api from "@opentelemetry/api";
import { registerOtel } from "@x/agent-telemetry/otel";
import { telemetry } from "./lib/telemetry.js";

export function register() {
  // deno-lint-ignore no-process-global
  if (process.env.WITH_OTEL) registerOtel(api, { telemetry });
  console.log("own register ran");
}

export function onRequestError(error) {
  console.log(`own onRequestError saw ${error.name}`);
}
