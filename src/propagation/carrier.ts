/** Moves a context in and out of headers or a plain object, through a propagator. */

import { attempt } from "../core/attempt.ts";
import { checkOption } from "../core/check_option.ts";
import { currentContext, type TraceContext } from "../core/context/context.ts";
import { globalState } from "../core/global_state.ts";
import type { HeaderReader, Propagator } from "../core/context/propagator.ts";
import { warnOnce } from "../core/warn.ts";
import { w3cPropagator } from "./w3c.ts";

export function globalPropagator(): Propagator {
  return globalState().propagator ??= w3cPropagator();
}

export function checkPropagator(propagator: Propagator | undefined): void {
  const isValid = typeof propagator?.inject === "function" && typeof propagator.extract === "function";
  checkOption("propagator", propagator, isValid, "an object with inject and extract");
  // OpenTelemetry's propagators have the same methods with other arguments, and `fields` as a method too.
  if (typeof propagator?.fields === "function") {
    warnOnce("wrap an OpenTelemetry propagator in fromOtelPropagator(api, propagator), from /otel.");
  }
}

/**
 * Changes the header format of `inject`, `extract` and every adapter that has no `propagator` of its own.
 *
 * @example
 * ```ts
 * import { setGlobalPropagator } from "@x/agent-telemetry";
 * import { w3cPropagator } from "@x/agent-telemetry/propagators";
 * setGlobalPropagator(w3cPropagator());
 * ```
 */
export function setGlobalPropagator(propagator: Propagator): void {
  checkPropagator(propagator);
  globalState().propagator = propagator;
}

/** Reads `Headers`, or anything like them. */
export function headersReader(headers: Pick<Headers, "get" | "keys">): HeaderReader {
  return { get: (name) => headers.get(name) ?? undefined, keys: () => headers.keys() };
}

/** Reads a plain object whose names may be in any letter case, and whose values may be lists. */
export function objectReader(carrier: object): HeaderReader {
  const values = new Map<string, string>();
  for (const [name, value] of Object.entries(carrier)) {
    const text = Array.isArray(value) ? value.join() : value;
    const key = name.toLowerCase();
    if (typeof text === "string") values.set(key, values.has(key) ? `${values.get(key)},${text}` : text);
  }
  return { get: (name) => values.get(name.toLowerCase()), keys: () => values.keys() };
}

/** The context in some headers. A propagator that throws finds none. */
export function readContext(headers: HeaderReader, propagator?: Propagator): Partial<TraceContext> | undefined {
  return attempt(() => (propagator ?? globalPropagator()).extract(headers));
}

function setHeader(carrier: object, name: string, value: string): void {
  if (typeof (carrier as Headers).set === "function") return (carrier as Headers).set(name, value);
  // `Headers` refuses these itself. From a plain object they could start another header.
  if (/[\0\r\n]/.test(name + value)) return;
  const fields = carrier as Record<string, unknown>;
  // Another spelling of the same name would make it a repeated header.
  for (const key of Object.keys(fields)) if (key.toLowerCase() === name.toLowerCase()) delete fields[key];
  fields[name] = value;
}

/** Writes a context into `Headers` or a plain object. A header that is refused costs that header alone. */
export function writeContext(context: TraceContext, carrier: object, propagator?: Propagator): void {
  const set = (name: string, value: string): void => attempt(() => setHeader(carrier, name, value));
  attempt(() => (propagator ?? globalPropagator()).inject(context, set));
}

/**
 * Writes the active context into `Headers` or a plain object, and returns that carrier.
 *
 * @example
 * ```ts
 * import { inject } from "@x/agent-telemetry";
 * const message = { method: "resize", _meta: inject() };
 * ```
 */
export function inject<Carrier extends object = Record<string, string>>(carrier: Carrier = {} as Carrier): Carrier {
  const context = currentContext();
  if (context) writeContext(context, carrier);
  return carrier;
}

/**
 * Reads a context from `Headers` or a plain object, in any letter case. `runWithContext` takes the result as it is.
 *
 * @example
 * ```ts
 * import { extract } from "@x/agent-telemetry";
 * extract({ Traceparent: "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01" })?.traceId;
 * ```
 */
export function extract(carrier: object | null | undefined): Partial<TraceContext> | undefined {
  const headers = carrier as Headers;
  return attempt(() => readContext(typeof headers.get === "function" ? headersReader(headers) : objectReader(headers)));
}
