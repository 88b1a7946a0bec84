/** The inbound lifecycle for servers that speak `Request` and `Response`. */

import { attempt } from "../../core/attempt.ts";
import { elapsedSince, timestamp } from "../../core/clock.ts";
import { contextStorage, currentContext, enterContext } from "../../core/context/context.ts";
import { globalState } from "../../core/global_state.ts";
import { builtin, isBun, isDeno, isWorkers } from "../../core/runtime.ts";
import { headersReader } from "../../propagation/carrier.ts";
import {
  beginRequest,
  CLIENT_CLOSED,
  currentRequest,
  endRequest,
  type InboundRequest,
  joinRequest,
  noteThrown,
  pathOf,
  type RequestOptions,
} from "./request.ts";
import { isStreamOnDeno, isStreamOnWorkers, isWholeOnBun, mayCopy } from "./response_body.ts";
import { followsFromHangUp } from "./thrown.ts";

const STREAM_TYPE = /^(text\/event-stream|application\/x-ndjson)/i;

/** Asked once, since `navigator.userAgent` is slow to read. */
let onWorkers: boolean | undefined;

/** What a platform passes beside the request, where it says how the connection fares. */
interface Connection {
  /** Deno's handler info. */
  completed?: Promise<void>;
  /** The `ServerResponse` behind `@hono/node-server`. */
  outgoing?: {
    chunkedEncoding?: boolean;
    destroyed?: boolean;
    errored?: unknown;
    writableEnded: boolean;
    /** Over HTTP/2, only this knows how the answer ended. */
    stream?: { aborted: boolean; destroyed: boolean; errored?: unknown };
    hasHeader(name: string): boolean;
    on(event: "close", listener: () => void): void;
  };
  /** Bun's server has it. */
  requestIP?: unknown;
}

interface NodeStreams {
  isReadable(stream: unknown): boolean;
  finished(stream: unknown, callback: (error?: unknown) => void): void;
}

declare function setImmediate(callback: () => void): void;

const DENO_HANG_UP = /^(BadResource: Cannot read body|AbortError: The request has been cancelled)/;
const ANSWERED = { headersSent: true };

/** Begins a request. `connection` is the handler's second argument, whatever the platform puts there. */
export function beginFetchRequest(options: RequestOptions, request: Request, connection: unknown): InboundRequest {
  const inbound = beginRequest(options, request.method, request.url, headersReader(request.headers));
  onWorkers ??= isWorkers();
  attempt(() => {
    if (isDeno()) {
      (connection as Connection | undefined)?.completed?.catch(() => inbound.aborted = true);
    } else if (isBun()) {
      // Bun answers a slice of a file with 206 and its range only while the `Response` has made no `Headers`.
      inbound.isFragile = request.headers.has("range");
    } else if (onWorkers) {
      // The runtime cancels a Worker whose client has left, so the handler may never return.
      request.signal.addEventListener("abort", () => {
        inbound.aborted = true;
        endRequest(inbound, CLIENT_CLOSED);
      });
    }
  });
  return inbound;
}

function hasLeft({ thrown }: InboundRequest, request: Request, connection: Connection | undefined): unknown {
  // Reading the signal is slow on `@hono/node-server`.
  if (connection?.outgoing) return (connection.outgoing.stream ?? connection.outgoing).destroyed;
  if (!isDeno()) return request.signal?.aborted;
  // On Deno it prints a warning, which leaves only the errors that its leaving causes.
  return thrown && attempt(() => DENO_HANG_UP.test(`${thrown.error}`));
}

/** Notes whether the client has left by now. */
export function noteHangUp(inbound: InboundRequest, request: Request, connection: unknown): void {
  if (hasLeft(inbound, request, connection as Connection | undefined)) inbound.aborted = true;
}

/** Lets an adapter inside this one find the request, by {@link enclosingRequest}. */
export function shareRequest(inbound: InboundRequest, request: Request): void {
  (globalState().requests ??= new WeakMap()).set(request, inbound).set(inbound.span.context, inbound);
}

/** The same request, where an outer adapter already traces it. One request gives one record. */
export function enclosingRequest(options: RequestOptions, request: Request): InboundRequest | undefined {
  const { requests } = globalState();
  // By the context too, since the `Request` may have been copied on its way in.
  const outer = (requests?.get(request) ?? requests?.get(currentContext()!) ?? currentRequest()) as
    | InboundRequest
    | undefined;
  if (!outer || outer.ended || outer.method !== request.method) return undefined;
  const context = currentContext();
  const isInside = context ? context.traceId === outer.span.context.traceId : !contextStorage();
  const path = pathOf(request.url);
  // A hook saw the path before the server took a mount's prefix off it.
  const isSame = outer.options.isHook ? outer.path.endsWith(path) : outer.path === path;
  return isInside && isSame && joinRequest(outer, options) ? outer : undefined;
}

/** Passes a stream through chunk by chunk, and ends the request when it ends. Nothing is read ahead. */
function watchStream(inbound: InboundRequest, body: ReadableStream, status: number): ReadableStream {
  const reader = body.getReader();
  const { context, startedAt } = inbound.span;
  const end = (): void => {
    inbound.ttfb ??= elapsedSince(startedAt);
    endRequest(inbound, status);
  };
  return new ReadableStream({
    async pull(controller) {
      const chunk = await enterContext(context, () => reader.read()).catch((error) => {
        noteThrown(inbound, error);
        end();
        throw error;
      });
      inbound.ttfb ??= elapsedSince(startedAt);
      if (!chunk.done) return controller.enqueue(chunk.value);
      end();
      // A cancelled stream is closed already.
      attempt(() => controller.close());
    },
    cancel(reason) {
      inbound.aborted = true;
      end();
      return enterContext(context, () => reader.cancel(reason));
    },
  }, { highWaterMark: 0 });
}

function prepareResponse(
  inbound: InboundRequest,
  response: Response,
  connection: Connection | undefined,
): [answer: Response, isStream: boolean] {
  const { status } = response;
  // A WebSocket upgrade works only as the very object that the runtime made.
  if (status < 200 || inbound.isFragile) return [response, false];

  const { headers } = response;
  const hasNoLength = STREAM_TYPE.test(headers.get("content-type")!) ||
    headers.get("transfer-encoding") === "chunked" ||
    (onWorkers ? isStreamOnWorkers(response) : connection?.completed && isStreamOnDeno(response)) &&
      !headers.has("content-length");
  const isStream = !!hasNoLength && inbound.method !== "HEAD" && response.body?.locked === false && mayCopy(response);
  let answer = isStream ? new Response(watchStream(inbound, response.body!, status), response) : response;

  const { traceparent } = inbound;
  if (traceparent) {
    try {
      answer.headers.set("traceparent", traceparent);
    } catch {
      // The headers of a redirect or of a fetched response are immutable.
      if (!mayCopy(answer)) return [answer, isStream];
      answer = new Response(answer.body, answer);
      answer.headers.set("traceparent", traceparent);
    }
  }
  return [answer, isStream];
}

/** Where the server tells how sending a body ended, ends the request then. Returns whether it does. */
function endOnceSent(inbound: InboundRequest, answer: Response, request: Request, connection?: Connection): boolean {
  const { outgoing, requestIP } = connection ?? {};
  const { status } = answer;
  if (!outgoing && !requestIP || inbound.aborted || inbound.isFragile || status < 200) return false;
  if (!outgoing && isWholeOnBun(answer)) return false;
  const { span } = inbound;
  const readyAt = timestamp();
  const readyAfter = elapsedSince(span.startedAt);
  const end = (error: unknown, wasLeft: boolean, isStream: unknown): void => {
    if (error) noteThrown(inbound, error);
    else if (wasLeft) inbound.aborted = true;
    if (error || isStream) {
      inbound.ttfb = readyAfter;
    } else {
      // A body of known length was ready when the handler returned, so the wait since then does not count.
      span.startedAt = performance.now() - readyAfter;
      span.endedAt = readyAt;
    }
    endRequest(inbound, status);
  };
  if (outgoing) {
    outgoing.on("close", () => {
      const { stream } = outgoing;
      if (!stream) return end(outgoing.errored, !outgoing.writableEnded, outgoing.chunkedEncoding);
      const error = followsFromHangUp(stream.errored) ? undefined : stream.errored;
      end(error, stream.aborted, !outgoing.hasHeader("content-length"));
    });
    return true;
  }
  // Bun finds a body's length behind a stream too, as long as that stream is watched and not replaced.
  const { body } = answer;
  if (!body) return false;
  setImmediate(() => {
    if (!body.locked && !answer.bodyUsed) return end(undefined, false, false);
    const { finished, isReadable } = builtin<NodeStreams>("stream")!;
    const isStream = isReadable(body);
    finished(body, (error) => end(error, request.signal.aborted, isStream));
  });
  return true;
}

/** Sets `traceparent` on the answer and ends the request: now, or when its body ends. Returns the answer to send. */
export function respond(inbound: InboundRequest, response: Response, request: Request, connection: unknown): Response {
  inbound.response = ANSWERED;
  const server = connection as Connection | undefined;
  const [answer, isStream] = attempt(() => prepareResponse(inbound, response, server)) ?? [response, false];
  if (!isStream && !attempt(() => endOnceSent(inbound, answer, request, server))) endRequest(inbound, response.status);
  return answer;
}
