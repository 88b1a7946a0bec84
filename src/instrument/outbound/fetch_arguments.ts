/** Reading and extending the arguments of `fetch`, on a server and in a page alike. */

import { attempt } from "../../core/attempt.ts";

/** Spelled out, since a Deno project may have no DOM types. */
const page = globalThis as {
  document?: { baseURI: string };
  location?: { href: string; origin: string };
  origin?: string;
};

/** A function like `fetch`. */
export type FetchFn = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;

export type FetchArguments = Parameters<FetchFn>;

/** Resolves a URL as `fetch` would. */
export function absoluteUrl(url: string | URL): URL {
  return new URL(url, page.document?.baseURI ?? page.location?.href ?? "http://localhost");
}

export function methodOf([input, init]: FetchArguments): string {
  return init?.method ?? (input as Request).method ?? "GET";
}

export function urlOf([input]: FetchArguments): URL {
  return absoluteUrl((input as Request).url ?? input);
}

/** A copy of the headers that would be sent. As in `fetch` itself, the options' replace the request's. */
export function headersOf([input, init]: FetchArguments): Headers {
  return new Headers(init?.headers ?? (input as Request).headers);
}

/** Node passes an abort from a request to its copy only while the copy lives, and a body may stream for long. */
const copies = /* @__PURE__ */ new WeakMap<Request, Request[]>();

function copyOf(request: Request, init?: RequestInit): Request {
  const copy = new Request(request, init);
  // A request without a body may be sent again and again.
  copies.set(request, [copy, ...copies.get(request)?.slice(0, 15) ?? []]);
  return copy;
}

/** The same call with the `added` headers, whose names are in lower case. `headers` is what {@link headersOf} gave. */
export function withHeaders(
  [input, init]: FetchArguments,
  headers: Headers,
  added: Record<string, string>,
): FetchArguments {
  // Options would reset a request's referrer, and override what another wrapper of `fetch` sets on it.
  const copy = input instanceof Request && !init?.headers && !init?.body && copyOf(input);
  for (const name in added) (copy ? copy.headers : headers).set(name, added[name]);
  if (copy) return [copy, init];
  if (init instanceof Request) return [input, copyOf(init, { headers })];

  const options: RequestInit = { ...init, headers };
  const given = init?.headers ?? Object.fromEntries(headers);
  if (!(Symbol.iterator in given)) {
    // A plain object stays one, since another wrapper of `fetch` may spread it.
    const kept = Object.entries(given).filter(([name]) => !Object.hasOwn(added, name.toLowerCase()));
    options.headers = { ...Object.fromEntries(kept), ...added };
  }
  // Options may inherit their fields, where a spread misses them.
  if (init && Object.getPrototypeOf(init) !== Object.prototype) {
    return [input, new Proxy(options, { get: (_, key: keyof RequestInit) => options[key] ?? init[key] })];
  }
  return [input, options];
}

/** By default only to the page's own origin, since an added header makes any other one need a preflight. */
export function mayPropagate(url: URL, propagateTo: ((url: URL) => boolean) | undefined): boolean {
  // A sandboxed page has no origin, so even its own address is another one.
  if (!propagateTo) return url.origin === page.location?.origin && page.origin !== "null";
  const answer: unknown = attempt(() => propagateTo(url));
  // The promise of an async callback is no "yes".
  return !!answer && !(answer instanceof Promise);
}
