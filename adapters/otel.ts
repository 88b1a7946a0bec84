/**
 * The OpenTelemetry bridge: libraries that know only `@opentelemetry/api` write into the same traces.
 *
 * @module
 */

import { checkOption } from "../src/core/check_option.ts";
import type { Propagator } from "../src/core/context/propagator.ts";
import type { LogEvent, SpanEvent } from "../src/core/records/records.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import { type AdapterOptions, checkAdapterOptions, isTracing } from "../src/instrument/adapter.ts";
import type { OtelApi, OtelTextMapPropagator } from "../src/otel/api_types.ts";
import { createContextManager } from "../src/otel/context_manager.ts";
import { globalTextMapPropagator, wrapTextMapPropagator } from "../src/otel/propagators.ts";
import { borrowSpan } from "../src/otel/span.ts";
import { createTracer } from "../src/otel/tracer.ts";

export type { AdapterOptions };
export type { OtelApi, OtelContext, OtelSpanContext, OtelTextMapPropagator } from "../src/otel/api_types.ts";

/** The options of {@link registerOtel}. */
export interface OtelOptions extends AdapterOptions<SpanEvent | LogEvent> {}

/** On our tracer provider, the function that takes new options. Every copy of the package knows it. */
const RECONFIGURE = /* @__PURE__ */ Symbol.for("agent-telemetry.otel");

interface TracerProvider {
  getTracer(): object;
  [RECONFIGURE]?(options: OtelOptions): void;
}

function checkApi(api: OtelApi): void {
  const isApi = api?.ROOT_CONTEXT && api.trace && api.context && api.propagation;
  checkOption("api", null, !!isApi, 'the module from import * as api from "@opentelemetry/api"');
}

/** Registers all three parts or, if one place is taken, none. */
function registerAll(api: OtelApi, provider: TracerProvider, contexts: object): void {
  const parts = [
    ["context manager", api.context, () => api.context.setGlobalContextManager(contexts)],
    ["propagator", api.propagation, () => api.propagation.setGlobalPropagator(globalTextMapPropagator(api))],
    ["tracer provider", api.trace, () => api.trace.setGlobalTracerProvider(provider)],
  ] as const;
  parts.forEach(([name, , register], index) => {
    if (register()) return;
    for (const [, registered] of parts.slice(0, index)) registered.disable();
    throw new Error(
      `agent-telemetry: OpenTelemetry refused our ${name}: it has one already, or is loaded in two versions. ` +
        "Call registerOtel instead of starting an OpenTelemetry SDK, and export with otlpSink.",
    );
  });
}

/**
 * Makes this library OpenTelemetry's tracer provider, context manager and propagator. It throws if an OpenTelemetry
 * SDK has taken those places. Calling it again, as a hot reload does, switches to the new options.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { type OtelApi, registerOtel } from "@x/agent-telemetry/otel";
 *
 * // `api` is from `import * as api from "@opentelemetry/api"`.
 * async function start(api: OtelApi) {
 *   registerOtel(api, { telemetry: await createTelemetry({ app: "shop" }) });
 * }
 * ```
 */
export function registerOtel(api: OtelApi, options: OtelOptions): void {
  checkApi(api);
  checkAdapterOptions(options);
  checkKnownOptions(options, "telemetry isEnabled");
  const registered = (api.trace.getTracerProvider() as { getDelegate?(): TracerProvider }).getDelegate?.();
  if (registered?.[RECONFIGURE]) return registered[RECONFIGURE](options);

  // Libraries keep their tracers for good, so those must follow a change of the options.
  let current = options;
  const isEnabled = (): boolean => isTracing(current);
  const telemetry = { emit: (record: never) => isEnabled() && current.telemetry.emit(record) };
  const contexts = createContextManager(api, (context) => borrowSpan(telemetry, context));
  const tracer = createTracer(api, { telemetry, isEnabled }, contexts);
  registerAll(api, { getTracer: () => tracer, [RECONFIGURE]: (next) => current = next }, contexts);
}

/**
 * Makes a `Propagator` of any OpenTelemetry `TextMapPropagator`. It needs no {@link registerOtel}.
 *
 * @example
 * ```ts
 * import { setGlobalPropagator } from "@x/agent-telemetry";
 * import { fromOtelPropagator, type OtelApi, type OtelTextMapPropagator } from "@x/agent-telemetry/otel";
 *
 * function useXRay(api: OtelApi, xray: OtelTextMapPropagator) {
 *   setGlobalPropagator(fromOtelPropagator(api, xray));
 * }
 * ```
 */
export function fromOtelPropagator(api: OtelApi, textMapPropagator: OtelTextMapPropagator): Propagator {
  checkApi(api);
  const methods = [textMapPropagator?.inject, textMapPropagator?.extract, textMapPropagator?.fields];
  const isValid = methods.every((method) => typeof method === "function");
  checkOption("textMapPropagator", null, isValid, "an object with the methods inject, extract and fields");
  return wrapTextMapPropagator(api, textMapPropagator);
}
