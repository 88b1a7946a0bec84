/** The life of one request of the page, whether by `fetch` or by `XMLHttpRequest`. */

import { attempt } from "../../core/attempt.ts";
import { closeSpan, markFailed, openSpan } from "../../core/context/span.ts";
import { describeAs } from "../../core/records/exception.ts";
import { callRecord } from "../../instrument/outbound/call_record.ts";
import { formatBaggage } from "../../propagation/baggage.ts";
import { formatTraceparent } from "../../propagation/traceparent.ts";
import type { Client } from "../client.ts";
import { mayPropagate } from "../../instrument/outbound/fetch_arguments.ts";
import { watchForLeaving } from "../leaving.ts";
import type { PageRequest } from "../page_request.ts";

/** Ends a request with its answer's status or, if there was no answer, with `undefined` and the reason. */
export type EndRequest = (status: number | undefined, error?: unknown) => void;

let requestsBegun = 0;

/** Begins a request's span, and gives its trace headers to `setHeader`. The SDK's own traffic gets none. */
export function beginRequest(
  client: Client,
  request: PageRequest,
  setHeader: (name: string, value: string) => void,
): EndRequest | undefined {
  const { scopes, settings: { propagation, endpoint, otlp } } = client;
  const { url } = request;
  if (client.signal.aborted || url.href === endpoint || otlp && url.href.startsWith(`${otlp.endpoint}/v1/`)) return;

  const order = ++requestsBegun;
  const method = request.method.toUpperCase();
  const record = callRecord(method, url);
  const parent = scopes.current();
  const span = openSpan(parent);

  if (propagation.enabled && mayPropagate(url, propagation.propagateTo)) {
    const { traceId, parentSpanId, traceFlags, traceState, baggage = {} } = span.context;
    const headers = {
      [propagation.headerName]: formatTraceparent(traceId, parentSpanId, traceFlags),
      [propagation.sessionHeaderName]: client.sessionId,
      tracestate: traceState,
      baggage: formatBaggage(baggage),
    };
    for (const [name, value] of Object.entries(headers)) {
      // A header that the page set itself stays as it is.
      if (value && !request.headerNames.includes(name.toLowerCase())) attempt(() => setHeader(name, value));
    }
  }

  const wasLeft = watchForLeaving();
  return (status, error) => {
    // This holds for the error wherever it turns up, such as in the page's own `console.error`.
    if (wasLeft()) describeAs(error, { name: "AbortError", message: "The page was left" });
    if (status === undefined) markFailed(record, error);
    else {
      record.status = status >= 400 ? "error" : "success";
      // An opaque answer has the status 0.
      record.httpStatus = status || undefined;
      if (status >= 400) record.error = `HTTP ${status}`;
    }
    closeSpan(client, span, record);
    client.note?.(span.context, { tag: "request", ...request, method, order, status, record });
    scopes.resume(parent);
  };
}
