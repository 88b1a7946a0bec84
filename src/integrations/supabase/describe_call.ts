/** Names a request to Supabase by its path. The query, where the filters are, and the body are never read. */

import { attempt } from "../../core/attempt.ts";
import type { Fields } from "../../core/context/span.ts";
import { describeExternalCall, type HttpCall } from "../../instrument/outbound/http_call.ts";

/** Not anchored, since a self-hosted Supabase may be mounted under a path. */
const API_PATH = /\/(rest|auth|storage|functions)\/v\d+\/(.+)/;

const TABLE_OPERATIONS: Record<string, string | undefined> = {
  GET: "select",
  HEAD: "count",
  POST: "insert",
  PUT: "upsert",
  PATCH: "update",
  DELETE: "delete",
};

/** What may stand before the bucket. It depends on the method, since a bucket may itself be named `public`. */
const READ_PREFIX = /^(info\/)?((public|authenticated|sign)\/)?/;
const BUCKET_PREFIXES: Record<string, RegExp | undefined> = {
  GET: READ_PREFIX,
  HEAD: READ_PREFIX,
  POST: /^(list(-v2)?|(upload\/)?sign)\//,
  PUT: /^upload\/sign\//,
};

/** The fixed parts of Auth's paths are lower-case words. Anything else is an id. */
const AUTH_WORD = /^[a-z_.-]*$/;

function firstSegment(path: string): string {
  const [segment] = path.split("/", 1);
  return attempt(() => decodeURIComponent(segment)) ?? segment;
}

function describeQuery({ method, headers }: HttpCall, path: string): Fields | undefined {
  const isRpc = path.startsWith("rpc/");
  let operation = isRpc ? "rpc" : TABLE_OPERATIONS[method];
  if (!operation) return undefined;
  if (operation === "insert" && attempt(() => new Headers(headers).get("prefer"))?.includes("resolution=")) {
    operation = "upsert";
  }
  const model = firstSegment(isRpc ? path.slice("rpc/".length) : path);
  return { kind: "db.query", provider: "supabase", model, operation };
}

function operationOf(api: string, method: string, path: string): string | undefined {
  if (api === "auth") return path.split("/").map((segment) => AUTH_WORD.test(segment) ? segment : ":id").join("/");
  if (api === "functions") return firstSegment(path);
  if (api !== "storage" || !path.startsWith("object/")) return undefined;
  const objectPath = path.slice("object/".length);
  const prefix = BUCKET_PREFIXES[method];
  return `${method} ${firstSegment(prefix ? objectPath.replace(prefix, "") : objectPath)}`;
}

export function describeSupabaseCall(call: HttpCall): Fields {
  const [, api = "", path = ""] = API_PATH.exec(call.url.pathname) ?? [];
  const query = api === "rest" && describeQuery(call, path);
  if (query) return query;

  const record = describeExternalCall(call);
  const operation = operationOf(api, call.method, path);
  return Object.assign(record, operation ? { service: `supabase-${api}`, operation } : { service: "supabase" });
}
