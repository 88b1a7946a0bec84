/**
 * Traces the servers, calls, queries and logs of this process, with no wrapping by hand. For Node, Bun and Deno.
 *
 * @module
 */

import type { InstrumentOptions } from "./src/auto/options.ts";
import { startTracing } from "./src/auto/start_tracing.ts";

export type { InstrumentOptions };

/** What {@link instrument} resolves to. */
export interface Instrumentation {
  /** Undoes every hook. The telemetry stays open. */
  stop(): void;
}

/**
 * Hooks the runtime and the libraries that the app uses. Call it before the app makes its server and its routes.
 * A process is traced once: a second call changes nothing, and resolves to a handle on the first.
 *
 * @example
 * ```ts
 * import { createTelemetry, memorySink } from "@x/agent-telemetry";
 * import { instrument } from "@x/agent-telemetry/instrument";
 *
 * const telemetry = await createTelemetry({ app: "shop", sinks: [memorySink()] });
 * const tracing = await instrument({ telemetry, skip: ["console"] });
 * tracing.stop();
 * ```
 */
export async function instrument(options: InstrumentOptions): Promise<Instrumentation> {
  const { ready, stop } = startTracing(options);
  await ready;
  return { stop };
}
