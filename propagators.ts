/**
 * Header formats for carrying a trace between services.
 *
 * @module
 */

export { b3Propagator } from "./src/propagation/b3.ts";
export { compositePropagator } from "./src/propagation/composite.ts";
export { jaegerPropagator } from "./src/propagation/jaeger.ts";
export { otPropagator } from "./src/propagation/ot.ts";
export { w3cPropagator } from "./src/propagation/w3c.ts";
export type { HeaderReader, Propagator } from "./src/core/context/propagator.ts";
export type { B3PropagatorOptions } from "./src/propagation/b3.ts";
