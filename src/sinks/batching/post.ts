/** One HTTP POST, bounded in time and in how much of the answer it reads. */

import type * as Http from "node:http";
import { backgroundTimeout, builtin, hasDurableFiles } from "../../core/runtime.ts";
import { untraced } from "../../core/context/untraced.ts";
import type { Answer, Route } from "./destination.ts";

const MAX_ANSWER_LENGTH = 16_384;
/** JSON says nothing until it is whole, and OTLP may give a reason for each record that it rejects. */
const MAX_JSON_LENGTH = 4_000_000;

type Body = string | Uint8Array<ArrayBuffer>;
type Transport = (url: URL, headers: Record<string, string>, body: Body, signal: AbortSignal) => Promise<Answer>;

/** Rejects when no answer comes. Only a request that someone awaits keeps the process alive. */
export type Post = (route: Route, body: string, timeoutMs: number, isAwaited: boolean) => Promise<Answer>;

/** The start of a body. One that breaks off is no failure, since the status has said what became of the batch. */
async function readStart(chunks: AsyncIterable<Uint8Array> | null): Promise<string> {
  const decoder = new TextDecoder();
  let text = "";
  let maxLength = MAX_ANSWER_LENGTH;
  try {
    for await (const chunk of chunks ?? []) {
      text += decoder.decode(chunk, { stream: true });
      if (maxLength < MAX_JSON_LENGTH && /^\s*\{/.test(text)) maxLength = MAX_JSON_LENGTH;
      if (text.length >= maxLength) break;
    }
  } catch {
    // What came so far will do.
  }
  return text.slice(0, maxLength);
}

function fetchTransport(): Transport {
  // Taken now, before the user can replace it with a `fetch` that this sink's own telemetry traces.
  const plainFetch = fetch;
  return async (url, headers, body, signal) => {
    // A redirect would take the credentials to another host.
    const response = await plainFetch(url.href, { method: "POST", headers, body, signal, redirect: "manual" });
    const text = await readStart(response.body as AsyncIterable<Uint8Array> | null);
    return { status: response.status, text, header: (name) => response.headers.get(name) ?? undefined };
  };
}

/** A `fetch` that hangs holds the process until it times out. Node's client can let go of its socket. */
function nodeTransport(): Transport | undefined {
  if (!hasDurableFiles() || !builtin("http")) return undefined;
  return async (url, headers, body, signal) => {
    const response = await new Promise<Http.IncomingMessage>((resolve, reject) => {
      builtin<typeof Http>(url.protocol.slice(0, -1))!
        .request(url, { method: "POST", headers, signal }, resolve)
        .on("socket", (socket) => socket.unref())
        .on("error", reject)
        .end(body);
    });
    const text = await readStart(response);
    return { status: response.statusCode!, text, header: (name) => response.headers[name]?.toString() };
  };
}

async function gzip(text: string): Promise<Body> {
  const compressed = new Blob([text]).stream().pipeThrough(new CompressionStream("gzip"));
  return new Uint8Array(await new Response(compressed).arrayBuffer());
}

export function createPost(): Post {
  const transport = nodeTransport() ?? fetchTransport();

  async function send(route: Route, body: string, signal: AbortSignal): Promise<Answer> {
    if (!route.gzip) return transport(route.url, route.headers, body, signal);
    return transport(route.url, { ...route.headers, "content-encoding": "gzip" }, await gzip(body), signal);
  }

  return (route, body, timeoutMs, isAwaited) =>
    new Promise((resolve, reject) => {
      const controller = new AbortController();
      const timer = (isAwaited ? setTimeout : backgroundTimeout)(() => {
        reject(new Error(`no answer within ${timeoutMs} ms`));
        controller.abort();
      }, timeoutMs);
      untraced(() => send(route, body, controller.signal)).then(resolve, reject).finally(() => clearTimeout(timer));
    });
}
