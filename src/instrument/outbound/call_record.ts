import type { Fields } from "../../core/context/span.ts";

/** The record of an HTTP call, for a server and for a page. `path` is what to show of the URL's. */
export function callRecord(method: string, url: URL, path: string = url.pathname): Fields {
  const scheme = url.protocol.slice(0, -1);
  // The "path" of a data: URL is its content.
  const operation = `${method} ${url.host ? path : url.protocol}`;
  const record: Fields = { kind: "external.call", service: url.hostname || scheme, operation };
  const port = Number(url.port || (scheme === "http" ? 80 : 443));
  if (scheme !== "https") record.scheme = scheme;
  if (port !== 443) record.port = port;
  return record;
}
