/** What OpenTelemetry's semantic conventions call the spans that a browser records too, and their fields. */

import type { Attrs } from "../../core/records/records.ts";

/** The methods that the conventions know. */
export const HTTP_METHODS: readonly string[] = "GET HEAD POST PUT PATCH DELETE OPTIONS CONNECT TRACE QUERY".split(" ");

/** A record on its way to being a span. */
export interface Draft {
  /** The record's own fields, without those that every kind may have. */
  fields: Attrs;
  /** At first a copy of `fields`, so that any which has no convention keeps its name. */
  attributes: Attrs;
  /** Moves a field to its conventional name, or without one removes it, and gives its value. */
  move(field: string, name?: string): unknown;
  /** Sets the attributes for an HTTP method, and gives the word for it in the span's name. */
  setMethod(method: unknown): unknown;
}

/** A span's kind, and the words of its name. Absent words are left out. */
export type Heading = [spanKind: unknown, ...name: unknown[]];

/** Names the attributes of one kind of record. */
export type Convention = (draft: Draft) => Heading;

/** Any JSON value as text. A field of the wrong type must not cost the whole batch, here or at the receiver. */
export function textOf(value: unknown): string | undefined {
  return typeof value === "string" ? value : JSON.stringify(value ?? undefined);
}

export function draftOf(fields: Attrs, httpMethods: readonly unknown[]): Draft {
  const attributes = { ...fields };
  // The span's own status says this.
  if (fields.status === "success" || fields.status === "error") delete attributes.status;
  return {
    fields,
    attributes,
    move(field, name) {
      delete attributes[field];
      // An absent field must not hide what `attrs` has under that name.
      if (name && fields[field] != null) attributes[name] = fields[field];
      return fields[field];
    },
    setMethod(method) {
      const isKnown = httpMethods.includes(method);
      attributes["http.request.method"] = isKnown ? method : "_OTHER";
      if (!isKnown) attributes["http.request.method_original"] = method;
      return isKnown ? method : "HTTP";
    },
  };
}

/** A URL's host is in lower case, unlike a Worker's binding. The Supabase adapter names its service, not the host. */
function isHost(service: string): boolean {
  return service !== "supabase" && service === service.toLowerCase();
}

function externalCall({ fields, attributes, move, setMethod }: Draft): Heading {
  move("httpStatus", "http.response.status_code");
  const [, method, path] = /^([A-Z_-]+) (\/.*)/.exec(textOf(fields.operation)!) ?? [];
  // Not every call is HTTP: a key-value store's is `get`, and Supabase Auth's is `token`.
  if (!method) return ["client", move("service", "service.peer.name"), fields.operation];

  move("operation");
  const host = textOf(move("service"));
  if (host && isHost(host)) {
    const scheme = textOf(move("scheme")) ?? "https";
    const port = move("port") ?? 443;
    const authority = port === (scheme === "http" ? 80 : 443) ? host : `${host}:${textOf(port)}`;
    // The brackets around an IPv6 address belong to the URL.
    attributes["server.address"] = host.replace(/^\[|\]$/g, "");
    attributes["server.port"] = port;
    attributes["url.scheme"] = scheme;
    attributes["url.full"] = `${scheme}://${authority}${path}`;
  } else {
    attributes["service.peer.name"] = host;
    attributes["url.path"] = path;
  }
  return ["client", setMethod(method)];
}

/** By a record's kind. Any other becomes an internal span that is named for its kind. */
export const COMMON_CONVENTIONS: ReadonlyMap<unknown, Convention> = new Map<unknown, Convention>([
  ["external.call", externalCall],
  ["span", ({ move }) => [move("spanKind"), move("name")]],
]);
