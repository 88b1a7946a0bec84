/** Plugs what only `instrument` records into the lifecycles of requests and calls, an adapter's as well as a hook's. */

import { attempt } from "../../core/attempt.ts";
import { elapsedSince } from "../../core/clock.ts";
import { currentContext } from "../../core/context/context.ts";
import type { Fields } from "../../core/context/span.ts";
import { SLOW_MS } from "../../core/records/slow.ts";
import { hostOf } from "../../core/sink.ts";
import { CLIENT_CLOSED, type InboundRequest } from "../../instrument/inbound/request.ts";
import { tracingState, type Watcher } from "../../instrument/watcher.ts";
import { readContext } from "../../propagation/carrier.ts";
import { traceparentOf } from "../../propagation/w3c.ts";
import { captureStack, noteLines, siteOf } from "../../source/call_site.ts";
import { settle } from "../databases/recorder.ts";
import type { Around, Foreign, Hook, HookOptions } from "../hook.ts";
import { describeAnswer } from "./answer.ts";
import { createOpenRequests, type OpenRequests, type WatchedRequest } from "./open_requests.ts";
import { watchPending } from "./pending.ts";

/** The app calls `withSpan` itself, or through a helper or two. */
const SPAN_FRAMES = 6;
/** One middleware often sends these for all routes, by rules that each route lists. */
const INVALID_INPUT = [400, 422];

/** Whether the app's own page asked, which tells a mistyped path from a scanner's guess. */
function isFromOwnPage({ headers }: InboundRequest): boolean {
  const site = headers.get("sec-fetch-site");
  if (site) return site === "same-origin";
  const referer = headers.get("referer");
  return !!referer && new URL(referer).host === (headers.get("host") ?? headers.get(":authority"));
}

function describeRefusal(request: InboundRequest, record: Fields, { skip }: HookOptions): void {
  const host = hostOf(request.options.telemetry);
  describeAnswer(request, record, !skip.has("detail") && host?.errorDetail !== false);
  if (record.status === 404 && !record.route && isFromOwnPage(request)) {
    record.attrs = { ...request.attrs, sameOrigin: true };
  }
}

/** A failure with none of the app's frames, a validator's refusal and a slow handler have no better line to show. */
function noteRouteSite(request: WatchedRequest, record: Fields): void {
  const status = record.status as number;
  const isUnplaced = status >= 400 && !record.site || INVALID_INPUT.includes(status);
  const isWanted = status >= 500 || isUnplaced || elapsedSince(request.span.startedAt) > SLOW_MS;
  const routeSite = isWanted && record.route && attempt(() => request.registeredAt?.());
  if (routeSite) record.routeSite = routeSite;
}

/** The hook began the request by the global header format. The adapter may read another. */
function continueAdaptersTrace(request: InboundRequest): void {
  const { options: { propagator }, span } = request;
  const incoming = propagator && readContext(request.headers, propagator);
  if (!incoming) return;
  span.parentSpanId = incoming.parentSpanId;
  Object.assign(span.context, incoming, { parentSpanId: span.context.parentSpanId });
  request.traceparent = traceparentOf(span.context);
  if (request.traceparent) (request.response as Foreign)?.setHeader?.("traceparent", request.traceparent);
}

/** Enters the app's own spans in their request's open work, so that a hang in one is named after it. */
function spansAsWork(requests: OpenRequests, options: HookOptions): Around {
  return (call, [name, fn, ...rest]) => {
    const caller = currentContext();
    if (!requests.requestOf(caller)) return call();
    const stack = captureStack(SPAN_FRAMES);
    const record: Fields = { kind: "span", name };
    const end = (): void => void (record.duration_ms = 0);
    const run = (...args: unknown[]): unknown => {
      const span = { context: currentContext()!, parentSpanId: caller!.parentSpanId, startedAt: performance.now() };
      attempt(() => requests.addWork({ options, span, record, site: () => siteOf(stack) }, caller));
      return fn(...args);
    };
    return settle({ succeed: end, fail: end }, () => call([name, run, ...rest]));
  };
}

export const requestsHook: Hook = {
  name: "requests",
  setUp({ options, patch, onStop }) {
    const requests = createOpenRequests();
    const pending = options.skip.has("pending") ? undefined : watchPending(requests.all, options.pendingAfterMs);
    const watcher: Watcher<InboundRequest> = {
      requestOf: requests.requestOf,
      requestBegan(request) {
        requests.add(request);
        pending?.wake();
      },
      requestTakenOver: (request) => attempt(() => continueAdaptersTrace(request)),
      requestEnded(request, record) {
        // A client that gives up early must not hide a hang. The sweep lets such a request go.
        const mayHang = pending && record?.status === CLIENT_CLOSED &&
          attempt(() => (request as WatchedRequest).owesAnswer?.());
        if (mayHang) pending.wake();
        else requests.all.delete(request);
        const isRefusal = record && record.status as number >= 400 && record.status !== CLIENT_CLOSED;
        if (isRefusal) attempt(() => describeRefusal(request, record, options));
        if (record) noteRouteSite(request, record);
      },
      workBegan(work) {
        requests.addWork(work, currentContext());
        // A driver's hook finds a query's line itself. A target marks a call over HTTP.
        if (work.target && !work.site) noteLines(work.record, captureStack());
      },
    };
    tracingState().watcher = watcher;
    if (pending) patch(options.telemetry, "withSpan", spansAsWork(requests, options));
    onStop(() => {
      pending?.stop();
      tracingState().watcher = undefined;
    });
  },
};
