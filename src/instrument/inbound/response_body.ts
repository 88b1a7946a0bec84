/** What each runtime lets us know of a `Response`'s body without changing how it is sent. */

import { builtin, isDeno } from "../../core/runtime.ts";

interface BunMemory {
  estimateShallowMemoryUsageOf?(value: object): number;
}

/** The private symbol under which Deno keeps a `Response`'s body. */
let denoBodyKey: symbol | undefined;
let bunMemory: BunMemory | undefined;
let emptyBytes: number | undefined;
let workersBodyKeys: symbol[] | undefined;

/** Deno decodes a fetched body and keeps its `content-encoding`, which it knows to drop from that very object alone. */
export function mayCopy(response: Response): boolean {
  return !(isDeno() && response.url && response.headers.has("content-encoding"));
}

/** Whether Deno will send this body from a stream. To ask for `body` would make one of any body, which is slow. */
export function isStreamOnDeno(response: Response): boolean {
  denoBodyKey ??= Object.getOwnPropertySymbols(response).find((key) => key.description === "response");
  const inner = (response as unknown as Record<symbol, { body?: { streamOrStatic?: unknown } }>)[denoBodyKey!];
  return inner?.body?.streamOrStatic instanceof ReadableStream;
}

/** Whether the Worker's own code makes this body as it goes. workerd tells that only in what it has for `inspect`. */
export function isStreamOnWorkers({ body }: Response): boolean {
  workersBodyKeys ??= Object.getOwnPropertySymbols(ReadableStream.prototype);
  const read = (name: string): unknown => Object(body)[workersBodyKeys!.find((key) => key.description === name)!];
  return read("supportsBYOB") === false && read("length") === undefined;
}

/**
 * Whether Bun holds this body whole, so that it can't break. Watching every body would cost a small answer half as much
 * again. An answer's size in memory counts such a body, its URL and its status text, and nothing else that varies.
 */
export function isWholeOnBun(response: Response): boolean {
  const sizeOf = (bunMemory ??= builtin<BunMemory>("jsc", "bun"))?.estimateShallowMemoryUsageOf;
  return !!sizeOf && !response.url && !response.statusText &&
    sizeOf(response) > (emptyBytes ??= sizeOf(new Response()));
}
