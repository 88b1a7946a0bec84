/** HTTP and RPC spans as requests and calls. */

import { textOf } from "../../core/records/record_fields.ts";
import type { Attrs, TelemetryRecord } from "../../core/records/records.ts";
import type { Attributes, Reading } from "./attributes.ts";
import { httpStatusOfGrpc } from "./grpc_status.ts";

export const METHOD_ATTRIBUTES = ["http.request.method_original", "http.request.method", "http.method"];
export const RPC_ATTRIBUTES = ["rpc.system.name", "rpc.system"];

const URL_PARTS = /^([a-z][a-z\d+.-]*):\/\/(?:[^/?#]*@)?(\[[^\]]*\]|[^/?#:]*)(?::(\d+))?([^?#]*)/i;
/** Before `http.route` existed, the span's name was the route. One without a parameter says no more than the path. */
const ROUTE_IN_NAME = /^(?:[A-Z]+ )?(\/\S*[:{<*[]\S*)$/;
/** These send each call as a POST to `/<service>/<method>`. */
const RPC_OVER_HTTP = /^(?:grpc|connect_?rpc)$/;
/** In Django's patterns, a named group of a regular expression, and the anchors. */
const PATTERN_SYNTAX = /\(\?P(<\w+>)[^()]*\)|^\^|\$$/g;

interface Target {
  scheme: string;
  host: string;
  port: number | undefined;
  path: string;
}

function takeTarget({ take, takeNumber }: Attributes): Target {
  const url = take("url.full", "http.url");
  const [, urlScheme, urlHost, urlPort, urlPath] = URL_PARTS.exec(url) ?? [];
  const scheme = take("url.scheme", "http.scheme");
  const host = take("server.address", "net.peer.name", "net.host.name", "http.host").replace(/^([^:]+):\d+$/, "$1");
  const port = takeNumber("server.port", "net.peer.port", "net.host.port");
  const path = take("url.path", "http.target") || (urlPath ?? url);
  return {
    scheme: (urlScheme ?? scheme).toLowerCase(),
    host: (urlHost ?? (host.includes(":") ? `[${host}]` : host)).toLowerCase(),
    port: urlHost === undefined ? port : Number(urlPort) || undefined,
    path: path.split(/[?#]/, 1)[0],
  };
}

function takeStatus({ takeNumber }: Attributes): number | undefined {
  // Some libraries report 0 for an answer that never came.
  return takeNumber("http.response.status_code", "http.status_code") || undefined;
}

/** Go's own router has the method in its patterns, and Django's patterns have no leading slash. */
function takeRoute(span: TelemetryRecord, { take }: Attributes): string | undefined {
  const route = take("http.route").replace(/^[A-Z]+ +(?=\/)/, "").replace(PATTERN_SYNTAX, "$1");
  if (!route) return ROUTE_IN_NAME.exec(textOf(span.name))?.[1];
  return /^[\w<]/.test(route) ? `/${route}` : route;
}

/** The label of a failure: what was thrown, else the status, else whatever the span says. */
function labelOf({ exception, error }: TelemetryRecord, status: number | undefined): string {
  const isThrown = !!exception && (!!exception.stack || exception.name !== "Error");
  return !isThrown && status && status >= 400 ? `HTTP ${status}` : textOf(error) || exception?.name || "Error";
}

/** Older instrumentations fail the span of a 4xx, which is the client's failure and not the server's. */
function hasServerFailed(span: TelemetryRecord, status = 0): boolean {
  // Go's SDK records a panic as an exception, and sets no status of either kind.
  if (!status && span.exception) return true;
  return status >= 500 || span.status === "error" && status < 400;
}

export const readRequest: Reading = (span, attributes) => {
  if (span.spanKind !== "server" || !attributes.peek(...METHOD_ATTRIBUTES)) return undefined;
  const status = takeStatus(attributes);
  const route = takeRoute(span, attributes);
  return {
    kind: "http.request",
    method: attributes.take(...METHOD_ATTRIBUTES),
    path: takeTarget(attributes).path || route || "/",
    route,
    status,
    error: hasServerFailed(span, status) ? labelOf(span, status) : undefined,
  };
};

function placeOf({ scheme, port }: Target): Attrs {
  const usedPort = port ?? (scheme === "http" ? 80 : 443);
  return { scheme: scheme && scheme !== "https" ? scheme : undefined, port: usedPort === 443 ? undefined : usedPort };
}

export const readCall: Reading = (span, attributes) => {
  if (span.spanKind !== "client" || !attributes.peek(...METHOD_ATTRIBUTES)) return undefined;
  const target = takeTarget(attributes);
  const httpStatus = takeStatus(attributes);
  const hasFailed = span.status === "error" || (httpStatus ?? 0) >= 400;
  return {
    kind: "external.call",
    service: target.host || attributes.take("service.peer.name", "peer.service") || "unknown",
    operation: `${attributes.take(...METHOD_ATTRIBUTES)} ${target.path || "/"}`,
    ...placeOf(target),
    httpStatus,
    status: hasFailed ? "error" : "success",
    error: hasFailed ? labelOf(span, httpStatus) : undefined,
  };
};

export const readRpc: Reading = (span, attributes) => {
  const { peek, take } = attributes;
  const system = textOf(peek(...RPC_ATTRIBUTES));
  const isGrpc = RPC_OVER_HTTP.test(system);
  const isServed = span.spanKind === "server" && isGrpc;
  if (!system || !isServed && span.spanKind !== "client") return undefined;
  const service = take("rpc.service");
  const operation = take("rpc.method") || textOf(span.name);
  const status = isGrpc ? httpStatusOfGrpc(attributes) : takeStatus(attributes);
  if (!isServed) return { kind: "external.call", service: service || system, operation, httpStatus: status };
  const path = `/${[service, operation].filter(Boolean).join("/")}`;
  const error = hasServerFailed(span, status) ? labelOf(span, status) : undefined;
  return { kind: "http.request", method: "POST", path, route: path, status: status ?? 200, error };
};
