/**
 * A request may have both a record of ours and a library's server span. Each begins from the request's headers, so they
 * would lie side by side and count twice. The one that begins later goes below the other, and a reader counts one.
 */

import { attempt } from "../core/attempt.ts";
import { currentContext, type TraceContext } from "../core/context/context.ts";
import type { InboundRequest } from "../instrument/inbound/request.ts";
import { tracingState } from "../instrument/watcher.ts";
import { METHOD_ATTRIBUTES } from "./incoming/http.ts";
import type { SpanOptions } from "./span.ts";

const KIND_SERVER = 1;

/** A server span, which at most one request of ours joins. */
interface Served {
  span: { isRecording(): boolean };
  isJoined: boolean;
}

export interface ServedRequests {
  /** The context for a span to begin in, if it is a server span of a request that we are recording already. */
  ownRequestOf(options: SpanOptions, parent: Partial<TraceContext> | undefined): TraceContext | undefined;
  /** Tells of a span that has begun below `parentSpan`. */
  add(span: object, options: SpanOptions, parentSpan: object | undefined): void;
}

function isServerSpan({ kind, attributes = {} }: SpanOptions): boolean {
  return kind === KIND_SERVER && METHOD_ATTRIBUTES.some((name) => name in attributes);
}

/** The running code's context, unless the headers that were read into `sent` name another trace. */
function contextInTraceOf(sent: Partial<TraceContext> | undefined): TraceContext | undefined {
  const context = currentContext();
  return !sent?.traceId || sent.traceId === context?.traceId ? context : undefined;
}

export function joinServedRequests(activeSpan: () => object | undefined): ServedRequests {
  const served = new WeakMap<object, Served | undefined>();

  tracingState().bridgedRequest = (sent) =>
    attempt(() => {
      const outer = served.get(activeSpan()!);
      if (!outer || outer.isJoined || !outer.span.isRecording()) return undefined;
      outer.isJoined = true;
      return contextInTraceOf(sent);
    });

  return {
    ownRequestOf(options, parent) {
      if (!isServerSpan(options)) return undefined;
      const request = tracingState().watcher?.requestOf(currentContext()) as InboundRequest | undefined;
      return request && !request.ended ? contextInTraceOf(parent) : undefined;
    },
    add(span, options, parentSpan) {
      if (isServerSpan(options)) served.set(span, { span: span as Served["span"], isJoined: false });
      // Middleware has spans of its own. A call leads to another request.
      else if (!options.kind && parentSpan) served.set(span, served.get(parentSpan));
    },
  };
}
