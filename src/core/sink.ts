import type { TraceContext } from "./context/context.ts";
import { printOwn } from "./warn.ts";

/** A place that records go to. */
export interface Sink {
  /** Takes one finished, redacted JSON line without its newline, and the context that the work ran in. */
  write(line: string, context?: TraceContext): void;
  /** Resolves once what was written is delivered or given up. */
  flush?(): Promise<void>;
  /** Flushes, and lets go of whatever the sink holds. */
  close?(): Promise<void>;
}

/** A sink's `write` that also takes a line's UTF-8. It lies on the function, so that a wrapper's `write` is never passed by. */
export interface ByteWriter {
  /** The bytes are valid only during the call. */
  takeBytes?(bytes: Uint8Array): void;
}

/** What a telemetry offers to the built-in sinks, which have no public way back to it. */
export interface SinkHost {
  /** Writes a `diagnostic` record to every sink. */
  report(code: string, message: string, count?: number): void;
  /** Counts records that are lost, for `stats()`. */
  drop(count: number): void;
  /** The telemetry's console prefix. */
  prefix?: string;
  /** The telemetry's options of these names. */
  errorDetail?: boolean;
  isEnabled?: () => boolean;
  /** How many sinks there are. A sink that is alone has nobody to report to. */
  sinkCount?: number;
  /** Set by the file sink, for whatever is stored beside the log. */
  logDir?: string;
  /** Called after a record went to a sink that waits for a flush. Workers have no timer that would send it. */
  onUnflushed?(): void;
}

/** On a sink, the method through which it learns its host. On a telemetry, the host itself. */
export const HOST: unique symbol = /* @__PURE__ */ Symbol.for("agent-telemetry.host");

/** A sink that wants to know its host. One that wraps another passes the host on with {@link attachSink}. */
export interface HostedSink extends Sink {
  [HOST]?(host: SinkHost): void;
}

export function attachSink(sink: HostedSink, host: SinkHost): void {
  sink[HOST]?.(host);
}

/** The host of a telemetry, or `undefined` for an object that only has an `emit`. */
export function hostOf(telemetry: object): SinkHost | undefined {
  return (telemetry as { [HOST]?: SinkHost })[HOST];
}

/** Stands in for the host of a sink that is used without a telemetry. */
export const NO_HOST: SinkHost = {
  report: (_code, message) => printOwn("error", `agent-telemetry: ${message}`),
  drop() {},
};
