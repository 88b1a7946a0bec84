/**
 * What an unmodified Worker tells the dev server that runs it, one console line each. The Worker has no files, no source
 * maps and no timer that outlives a request, so the dev server maps the stacks, notices hangs and writes the log.
 */

import type { Fields } from "../../../core/context/span.ts";

export const REPORT_PREFIX = "agent-telemetry-report ";
/** The name of the global through which code that a bundler plugin has added reaches the tracing. */
export const TRACER_KEY = "agent-telemetry.worker";

/** What the dev server tells the Worker. */
export interface WorkerSettings {
  app: string | undefined;
  skip: string[];
  propagateTo: string[];
  /** For each binding that leads back to this Worker, the name of the export that answers it. */
  ownBindings: Record<string, string>;
  /** The names of the bindings that lead to other Workers. */
  otherBindings: string[];
  /** The exports that are Durable Objects. One may extend no class of the runtime. */
  durableObjects: string[];
}

export interface SpanIds {
  traceId: string;
  spanId: string;
  parentSpanId?: string;
}

/** How an answer from 400 up came about. */
export interface AnswerStacks {
  steps: { status: number; stack: string; isRegistration?: boolean }[];
  thrown?: { stack: string; message?: string };
}

export type Report =
  | { is: "record"; record: Fields; stack?: string }
  | { is: "request"; ids: SpanIds; method: string; path: string; sessionId?: string; app?: string }
  /** The request has come to a handler of this route, which was registered at `stack`. */
  | { is: "route"; spanId: string; route?: string; stack?: string }
  | { is: "work"; ids: SpanIds; requestId?: string; record: Fields; stack: string }
  /** The headers have gone out, or the request has ended. */
  | { is: "answer"; spanId: string; stacks?: AnswerStacks };
