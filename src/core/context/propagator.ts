import type { TraceContext } from "./trace_context.ts";

/** Headers as a propagator reads them. Names are in lower case, and repeated headers are joined by commas. */
export interface HeaderReader {
  /** One header's value. */
  get(name: string): string | undefined;
  /** The names of all headers. */
  keys(): Iterable<string>;
}

/** One format for carrying a context in headers. */
export interface Propagator {
  /** The headers that it writes. */
  fields: readonly string[];
  /** Writes the context's headers through `set`. */
  inject(context: TraceContext, set: (name: string, value: string) => void): void;
  /** Reads whatever part of a context the headers hold. */
  extract(headers: HeaderReader): Partial<TraceContext> | undefined;
}
