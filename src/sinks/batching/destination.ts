/** What the batching sender needs to know about a back end. */

/** A record that waits to be sent. */
export interface Queued {
  line: string;
  /** Counts up from 1 in each sink, and is the same in every attempt, so a back end can tell a retry by it. */
  sequence: number;
  /** The `tracestate` of the context that it was written in. */
  traceState?: string;
}

/** One address that batches are posted to. Each is retried by itself, so a dead one does not hold up the others. */
export interface Route {
  url: URL;
  /** Their values are kept out of diagnostics. */
  headers: Record<string, string>;
  /** Used when the options have no `requestTimeoutMs`. */
  timeoutMs?: number;
  gzip?: boolean;
  /** The body for a batch. A retry may have lost its oldest records to a full queue, and gained newer ones. */
  encode(batch: readonly Queued[]): string;
}

/** A receiver's answer. */
export interface Answer {
  status: number;
  /** The start of its body. */
  text: string;
  /** `name` is in lower case. */
  header(name: string): string | undefined;
}

/** Why a batch, or part of it, did not arrive. */
export interface Failure {
  /** A sentence for the diagnostic: the cause, and the way out. */
  cause: string;
  /** Whether the batch goes back into the queue. */
  retry?: boolean;
  /** Without `retry`, how many records are lost. By default all. */
  rejected?: number;
}

export interface Destination {
  /** The sink's name, for diagnostics. */
  name: string;
  maxBatchRecords: number;
  /** A batch ends with the line that takes it past this many characters. */
  maxBatchLength: number;
  /** One of a fixed few routes, or `undefined` to leave the record out. It runs inside `emit`. */
  routeOf(line: string): Route | undefined;
  /** What an answer means. `undefined` says that the whole batch arrived. No answer at all is always retried. */
  judge(answer: Answer): Failure | undefined;
  /** Anything beside the headers' values that a receiver might quote and no diagnostic may. */
  secrets?: readonly string[];
}
