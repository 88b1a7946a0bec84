/** A request to an HTTP/2 server that listens for `stream`, and so has no `req` and `res`. */

import { attempt } from "../../core/attempt.ts";
import { elapsedSince } from "../../core/clock.ts";
import { emitInContext, readerOf } from "../../instrument/inbound/node_request.ts";
import {
  beginRequest,
  CLIENT_CLOSED,
  endRequest,
  type InboundRequest,
  noteThrown,
  type RequestOptions,
} from "../../instrument/inbound/request.ts";
import type { Foreign } from "../hook.ts";
import { patchFunction } from "../patch.ts";
import { noteAnswer, readableText } from "./answer.ts";

/** The methods that send the headers, each with the place of that argument. */
const RESPONDERS = { respond: 0, respondWithFD: 1, respondWithFile: 1 };
/** The code for a stream that is no longer needed. */
const CANCEL = 8;

function watchAnswer(request: InboundRequest, stream: Foreign): void {
  for (const [method, at] of Object.entries(RESPONDERS)) {
    patchFunction(stream, method, (call, args) => {
      const headers = args[at] ?? {};
      if (Array.isArray(headers) || !request.traceparent) return call();
      noteAnswer(request, Number(headers[":status"]));
      return call(Object.assign([...args], { [at]: { traceparent: request.traceparent, ...headers } }));
    });
  }
  patchFunction(stream, "write", (call) => {
    request.ttfb ??= elapsedSince(request.span.startedAt);
    return call();
  });
  patchFunction(stream, "end", (call, [body]) => {
    const { ":status": status, "content-type": type } = stream.sentHeaders ?? {};
    if (body && status >= 400) noteAnswer(request, Number(status), readableText(body, type));
    return call();
  });
}

export function beginStream(options: RequestOptions, stream: Foreign, headers: Foreign): InboundRequest {
  const request = beginRequest(options, headers[":method"], headers[":path"] ?? "/", readerOf(headers));
  request.response = stream;
  watchAnswer(request, stream);
  let wasCut = false;
  for (const method of ["close", "destroy"]) {
    patchFunction(stream, method, (call, [reason]) => {
      const { aborted, closed, destroyed, session } = stream;
      // Node cancels the streams of a connection that the client has dropped.
      const isFault = reason && reason !== CANCEL;
      if (isFault && !aborted && !closed && !destroyed && session && !session.destroyed) {
        wasCut = true;
        if (method === "destroy") noteThrown(request, reason);
      }
      return call();
    });
  }
  emitInContext(stream, request, (event) => {
    if (event !== "close") return;
    if (wasCut) request.isBroken = true;
    else if (stream.aborted || stream.rstCode) request.aborted = true;
    attempt(() => endRequest(request, Number(stream.sentHeaders?.[":status"] ?? (wasCut ? 500 : CLIENT_CLOSED))));
  });
  return request;
}
