/** The register of the requests in progress, and of the calls and queries that each has open. */

import type { TraceContext } from "../../core/context/context.ts";
import type { InboundRequest } from "../../instrument/inbound/request.ts";
import { isOpen } from "../../instrument/outbound/work.ts";
import type { Work } from "../../instrument/watcher.ts";

export interface WatchedRequest extends InboundRequest {
  /** In the order that they began. Some may have ended. */
  work?: Work[];
  /** Gives the line that registered the route or middleware that the request is in. */
  registeredAt?: () => string | undefined;
  /** Whether the request has a good reason to have sent nothing yet. */
  isExcused?: () => boolean;
  /** Asked as the client leaves: whether the handler is still meant to answer, and so may yet turn out to hang. */
  owesAnswer?: () => boolean;
}

export interface OpenRequests {
  /** In the order that they began. */
  all: Set<WatchedRequest>;
  add(request: WatchedRequest): void;
  addWork(work: Work, caller: TraceContext | undefined): void;
  requestOf(context: TraceContext | undefined): WatchedRequest | undefined;
}

/** A handler that never returns never ends its request, so the oldest are let go. */
const MAX_OPEN = 10_000;
/** Work that has ended is cleared out each time that this much more has begun. */
const CLEAR_EVERY = 64;

export function createOpenRequests(): OpenRequests {
  const all = new Set<WatchedRequest>();
  const byContext = new WeakMap<TraceContext, WatchedRequest>();

  /** For a context that the app has made itself, as by `withSpan`. One trace may have several requests open. */
  function onlyRequestOf({ traceId }: TraceContext): WatchedRequest | undefined {
    let found: WatchedRequest | undefined;
    for (const request of all) {
      if (request.span.context.traceId !== traceId) continue;
      if (found) return undefined;
      found = request;
    }
    return found;
  }

  function requestOf(context: TraceContext | undefined): WatchedRequest | undefined {
    return context && (byContext.get(context) ?? onlyRequestOf(context));
  }

  return {
    all,
    requestOf,
    add(request) {
      if (all.size >= MAX_OPEN) all.delete(all.values().next().value!);
      all.add(request);
      byContext.set(request.span.context, request);
    },
    addWork(work, caller) {
      const request = requestOf(caller?.traceId === work.span.context.traceId ? caller : work.span.context);
      if (!request || !all.has(request)) return;
      byContext.set(work.span.context, request);
      if ((request.work ??= []).push(work) % CLEAR_EVERY === 0) request.work = request.work.filter(isOpen);
    },
  };
}

/** Follows the oldest open work down to the part of it that has nothing open itself. */
export function deepestOpenWork(request: WatchedRequest): Work | undefined {
  let deepest: Work | undefined;
  for (const work of request.work?.filter(isOpen) ?? []) {
    if (!deepest || work.span.parentSpanId === deepest.span.context.parentSpanId) deepest = work;
  }
  return deepest;
}
