/** Where each signal goes, from the options and else from OpenTelemetry's environment variables. */

import { attempt } from "../../core/attempt.ts";
import { checkOption } from "../../core/check_option.ts";
import { readEnv } from "../../core/runtime.ts";
import { ownFieldsOf } from "../../otel/outgoing/own_fields.ts";
import { OWN_FIELDS, RECEIVER_VARIABLE } from "../../otel/own_names.ts";
import { percentDecode } from "../../propagation/baggage.ts";
import type { Route } from "../batching/destination.ts";
import { MAX_TIMER_MS, receiverUrl } from "../batching/options.ts";
import { HTTP_METHODS } from "../../otel/outgoing/conventions.ts";
import { SCOPE, type Sender, type Signal } from "./encode.ts";
import { SERVER_CONVENTIONS } from "../../otel/outgoing/server_conventions.ts";

const PREFIX = "OTEL_EXPORTER_OTLP_";
const DEFAULT_ENDPOINT = "http://localhost:4318";

export const SIGNALS: readonly Signal[] = ["traces", "logs", "metrics"];

const variableFor = (signal: Signal, setting: string): string => `${PREFIX}${signal.toUpperCase()}_${setting}`;

/** A signal's own variable, else the one for all signals. A value of another form counts as not set. */
function readSetting(signal: Signal, setting: string, form: RegExp): string | undefined {
  const values = [variableFor(signal, setting), PREFIX + setting].map((name) => readEnv(name)?.trim().toLowerCase());
  return values.find((value) => value && form.test(value));
}

function timeoutFor(signal: Signal): number | undefined {
  const text = readSetting(signal, "TIMEOUT", /^\d+$/);
  // Zero means no limit.
  return text === undefined ? undefined : Math.min(Number(text) || Infinity, MAX_TIMER_MS);
}

/** A variable of the form `key=value,key=value`, percent-encoded. */
function readPairs(variable: string): [string, string][] {
  return (readEnv(variable) ?? "").split(",").flatMap((pair) => {
    const at = pair.indexOf("=");
    const key = pair.slice(0, Math.max(at, 0)).trim();
    return key ? [[percentDecode(key), percentDecode(pair.slice(at + 1).trim())]] : [];
  });
}

function urlFor(signal: Signal, endpoint: string | undefined): URL | undefined {
  const ownVariable = variableFor(signal, "ENDPOINT");
  const own = endpoint === undefined && readEnv(ownVariable);
  if (own) return receiverUrl(ownVariable, own);

  const shared = readEnv(`${PREFIX}ENDPOINT`);
  // `run --auto` receives for other libraries. What this one sent there would be in the log twice.
  const base = endpoint ?? (shared === readEnv(RECEIVER_VARIABLE) ? undefined : shared);
  // Whoever gave one signal an address, and no base, has no collector on this machine for the others.
  if (base === undefined && SIGNALS.some((other) => readEnv(variableFor(other, "ENDPOINT")))) return undefined;
  const url = receiverUrl(endpoint === undefined ? `${PREFIX}ENDPOINT` : "endpoint", base ?? DEFAULT_ENDPOINT);
  url.pathname = `${url.pathname.replace(/\/$/, "")}/v1/${signal}`;
  return url;
}

function headersFor(signal: Signal, given: Record<string, string> | undefined): Record<string, string> {
  const headers = new Headers({ "user-agent": `${SCOPE.name}/${SCOPE.version} (JavaScript)` });
  const add = (source: string, pairs: [string, string][]): void => {
    // The runtime's own error would quote the value.
    const isValid = attempt(() => pairs.map(([name, value]) => headers.set(name, value)));
    checkOption(source, null, !!isValid, "valid HTTP header names and values");
  };
  for (const variable of [`${PREFIX}HEADERS`, variableFor(signal, "HEADERS")]) add(variable, readPairs(variable));
  add("headers", Object.entries(given ?? {}));
  headers.set("content-type", "application/json");
  return Object.fromEntries(headers);
}

/** A signal's address and how to talk to it, or `undefined` if it has none. */
export function targetFor(
  signal: Signal,
  options: { endpoint?: string; headers?: Record<string, string> },
): Omit<Route, "encode"> | undefined {
  const url = urlFor(signal, options.endpoint);
  return url && {
    url,
    headers: headersFor(signal, options.headers),
    timeoutMs: timeoutFor(signal),
    gzip: readSetting(signal, "COMPRESSION", /^(gzip|none)$/) === "gzip",
  };
}

export function isSdkDisabled(): boolean {
  return readEnv("OTEL_SDK_DISABLED")?.trim().toLowerCase() === "true";
}

/** What the environment says about this service. */
export function serverSender(): Sender {
  const name = readEnv("OTEL_SERVICE_NAME");
  const methods = readEnv("OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS");
  return {
    resource: {
      // The conventions have no other name for JavaScript on a server.
      "telemetry.sdk.language": "nodejs",
      ...Object.fromEntries(readPairs("OTEL_RESOURCE_ATTRIBUTES")),
      ...name && { "service.name": name },
    },
    conventions: SERVER_CONVENTIONS,
    moreAttributes: (record) => ({ [OWN_FIELDS]: ownFieldsOf(record) }),
    httpMethods: methods?.split(",").map((method) => method.trim()) ?? HTTP_METHODS,
  };
}
