/** Writes `http.pending` for a request that has sent nothing for too long. One timer serves all requests. */

import { attempt } from "../../core/attempt.ts";
import { elapsedSince } from "../../core/clock.ts";
import { enterContext } from "../../core/context/context.ts";
import { emitSpan, type Fields } from "../../core/context/span.ts";
import { backgroundTimeout, cancelTimeout } from "../../core/runtime.ts";
import { INGEST_PATH, routeOfRequest } from "../../instrument/inbound/request.ts";
import { deepestOpenWork, type WatchedRequest } from "./open_requests.ts";

export interface PendingWatch {
  /** Tells it that a request has begun. */
  wake(): void;
  stop(): void;
}

/** The name that the commands give the same work. */
function nameOf({ kind, provider, model, operation, service, port, name }: Fields): string {
  if (kind === "db.query") return `db ${provider} ${model ? `${model}.` : ""}${operation}`;
  if (kind !== "external.call") return `${kind} ${name ?? ""}`.trim();
  const [, method, path] = /^(\w+) (\/.*)$/.exec(String(operation)) ?? [];
  if (!path) return `call ${service} ${operation}`;
  return `call ${method} ${service}${port && port !== 80 ? `:${port}` : ""}${path}`;
}

/** Node says `headersSent` from `writeHead` on, though it holds them back until there is some of the body. */
function hasAnswered({ response, ended }: WatchedRequest): boolean {
  const { headersSent, writableEnded, _headerSent } = (response ?? {}) as Record<string, boolean | undefined>;
  return !!(writableEnded || headersSent && (ended || _headerSent !== false));
}

function recordPending(request: WatchedRequest): void {
  const { method, path, span, sessionId } = request;
  const work = deepestOpenWork(request);
  const workSite = work && (attempt(() => work.site?.()) ?? work.record.site);
  const heldBy = attempt(() => work?.heldBy?.());
  const record: Fields = { kind: "http.pending", method, path };
  const known = {
    route: routeOfRequest(request),
    waited_ms: elapsedSince(span.startedAt),
    waitingFor: work && nameOf(work.record),
    site: workSite ?? request.registeredAt?.(),
    caller: work?.record.caller,
    statement: work?.record.statement,
    sessionId,
    attrs: heldBy ? { ...request.attrs, heldBy } : request.attrs,
  };
  for (const [name, value] of Object.entries(known)) if (value !== undefined) record[name] = value;
  emitSpan(request.options.telemetry, span, record);
}

export function watchPending(requests: Set<WatchedRequest>, afterMs: number): PendingWatch {
  const settled = new WeakSet<WatchedRequest>();
  let timer: ReturnType<typeof setTimeout> | undefined;

  /** How long from now the request has to be looked at again, if at all. */
  function inspect(request: WatchedRequest): number | undefined {
    if (settled.has(request) || request.path === INGEST_PATH || hasAnswered(request)) return undefined;
    const left = afterMs - elapsedSince(request.span.startedAt);
    if (left > 0) return left;
    // Neither need last: a dev server calls a request noise only while it compiles for it.
    if (request.isNoise || request.isExcused?.()) return request.ended ? undefined : afterMs;
    settled.add(request);
    recordPending(request);
  }

  function sweep(): void {
    timer = undefined;
    let soonest = Infinity;
    for (const request of requests) {
      const due = attempt(() => inspect(request));
      if (due !== undefined) soonest = Math.min(soonest, due);
      else if (request.ended) requests.delete(request);
    }
    // Many requests that hang are looked at in batches.
    if (soonest < Infinity) sweepIn(Math.max(soonest, afterMs / 20));
  }

  function sweepIn(ms: number): void {
    // The timer would otherwise hold on to the context of whichever request set it.
    timer ??= enterContext(undefined, () => backgroundTimeout(sweep, ms));
  }

  return { wake: () => sweepIn(afterMs), stop: () => cancelTimeout(timer) };
}
