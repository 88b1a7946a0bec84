import { attempt } from "../../core/attempt.ts";
import type { Client } from "../client.ts";
import {
  type FetchArguments,
  type FetchFn,
  headersOf,
  methodOf,
  urlOf,
  withHeaders,
} from "../../instrument/outbound/fetch_arguments.ts";
import { beginRequest, type EndRequest } from "./request.ts";

function begin(client: Client, args: FetchArguments): [EndRequest | undefined, FetchArguments] {
  const [input, init] = args as [Request, RequestInit | undefined];
  const headers = headersOf(args);
  const request = {
    url: urlOf(args),
    method: methodOf(args),
    headerNames: [...headers.keys()],
    hasBody: !!(init?.body ?? input.body),
  };
  // An iterator has been used up by now, so its copy is sent even if nothing is added.
  let added: Record<string, string> | undefined = "next" in Object(init?.headers) ? {} : undefined;
  const end = beginRequest(client, request, (name, value) => (added ??= {})[name.toLowerCase()] = value);
  return [end, added ? withHeaders(args, headers, added) : args];
}

function traced(client: Client, baseFetch: FetchFn): FetchFn {
  return (...args) => {
    // With arguments that can't be read, `fetch` itself gets to say what is wrong.
    const [end, sent = args] = attempt(() => begin(client, args)) ?? [];
    const answer = baseFetch(...sent);
    if (!end) return answer;
    return Promise.resolve(answer).then((response) => {
      attempt(() => end(response.status));
      return response;
    }, (error) => {
      attempt(() => end(undefined, error));
      throw error;
    });
  };
}

/** Patches the global `fetch` if the settings say so. Either way it returns one that is traced once. */
export function captureFetch(client: Client): FetchFn {
  const tracedFetch = traced(client, fetch);
  if (client.settings.instrumentGlobalFetch) client.patch(globalThis, "fetch", () => tracedFetch as typeof fetch);
  return tracedFetch;
}
