/** An app may run an OpenTelemetry SDK beside our hooks. Each then has a `traceparent` for a call, and one may be sent. */

import { readEnv } from "../core/runtime.ts";
import { RECEIVER_VARIABLE } from "./own_names.ts";

const OTEL_API = /* @__PURE__ */ Symbol.for("opentelemetry.js.api.1");

function hasPropagator(): boolean {
  return !!(globalThis as Record<symbol, { propagation?: object } | undefined>)[OTEL_API]?.propagation;
}

/**
 * Whether our header takes the place of the SDK's. It does when the SDK exports to `run --auto`, which moves its spans
 * into our trace. Traces that go anywhere else are left as they would be without us.
 */
export function replacesSdkHeader(): boolean {
  const receiver = hasPropagator() && readEnv(RECEIVER_VARIABLE);
  return !!receiver && receiver === readEnv("OTEL_EXPORTER_OTLP_ENDPOINT");
}

interface UndiciRequest {
  /** Names and values in turn. */
  headers: unknown;
  addHeader(name: string, value: string): unknown;
}

/** undici appends a header that it has already, and two traces in one request are no valid trace at all. */
export function keepOneTraceparent(request: UndiciRequest, ourTraceId: string | undefined): void {
  const { headers, addHeader } = request;
  if (!hasPropagator() || !Array.isArray(headers)) return;

  function dropOne(list: unknown[]): void {
    const places = list.flatMap((name, at) => at % 2 === 0 && String(name).toLowerCase() === "traceparent" ? at : []);
    if (places.length !== 2) return;
    // A call outside any trace of ours has no id to be known by, and was given its header last.
    const ours = places.find((at) => String(list[at + 1]).slice(3, 35) === ourTraceId) ?? places[1];
    list.splice(replacesSdkHeader() ? places.find((at) => at !== ours)! : ours, 2);
  }

  dropOne(headers);
  // The SDK's subscriber may come after ours.
  request.addHeader = (name, value) => {
    const result = addHeader.call(request, name, value);
    dropOne(headers);
    return result;
  };
}
