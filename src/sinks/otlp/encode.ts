/** Records as OTLP/HTTP JSON. Pure and small, since the browser SDK uses it too. */

import { SPAN_KINDS } from "../../core/records/span_kinds.ts";
import { VERSION } from "../../core/version.ts";
import { isFailure } from "../../core/records/is_failure.ts";
import type { Attrs, ExceptionInfo, TelemetryRecord } from "../../core/records/records.ts";
import { hexId } from "../../otel/outgoing/hex_id.ts";
import { COMMON_CONVENTIONS, type Convention, draftOf, HTTP_METHODS, textOf } from "../../otel/outgoing/conventions.ts";
import { OWN_SCOPE } from "../../otel/own_names.ts";

export type Signal = "traces" | "logs" | "metrics";

/** The body of one request to `/v1/<signal>`, and how many records it holds. */
export interface OtlpRequest {
  signal: Signal;
  body: string;
  count: number;
}

/** What differs between a server and a browser. */
export interface Sender {
  /** More resource attributes. A record's own `app`, `env` and `version` win over them. */
  resource: Attrs;
  conventions: ReadonlyMap<unknown, Convention>;
  /** Any other method is sent as `_OTHER`. */
  httpMethods: readonly string[];
  moreAttributes?(record: TelemetryRecord): Attrs;
  /** The `tracestate` of each record, where all of them are spans. */
  traceStates?: (string | undefined)[];
}

const BROWSER: Sender = {
  resource: { "telemetry.sdk.language": "webjs" },
  conventions: COMMON_CONVENTIONS,
  httpMethods: HTTP_METHODS,
};

/** This library, as a receiver is told of it. */
export const SCOPE = { name: OWN_SCOPE, version: VERSION };
const DEFAULT_RESOURCE = {
  "service.name": "unknown_service",
  "telemetry.sdk.name": SCOPE.name,
  "telemetry.sdk.version": SCOPE.version,
};
const STATUS_ERROR = 2;
/** In nanoseconds, a later time would not fit 64 bits. */
const LATEST_MS = 9e12;
const SEVERITIES = new Map<unknown, number>([
  ["debug", 5],
  ["info", 9],
  ["warn", 13],
  ["error", 17],
  ["fatal", 21],
]);
/** For each signal, the names of its three nested lists. */
const LISTS = {
  traces: ["resourceSpans", "scopeSpans", "spans"],
  logs: ["resourceLogs", "scopeLogs", "logRecords"],
  metrics: ["resourceMetrics", "scopeMetrics", "metrics"],
};

function anyValue(value: unknown): object {
  if (value == null) return {};
  if (typeof value === "boolean") return { boolValue: value };
  if (Number.isSafeInteger(value)) return { intValue: `${value}` };
  if (Number.isFinite(value)) return { doubleValue: value };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return typeof value === "object" ? { kvlistValue: { values: keyValues(value) } } : { stringValue: String(value) };
}

function keyValues(attributes: object): object[] {
  const entries = Object.entries(attributes).filter(([, value]) => value != null);
  return entries.map(([key, value]) => ({ key, value: anyValue(value) }));
}

function idOf(id: unknown, length: 16 | 32): string | undefined {
  return id ? hexId(textOf(id)!, length) : undefined;
}

/** The time `earlierMs` before `epochMs`. Nanoseconds since 1970 are too many for a number. */
function nanoseconds(epochMs: number, earlierMs = 0): string {
  return earlierMs >= epochMs ? "0" : `${BigInt(epochMs) * 1_000_000n - BigInt(Math.round(earlierMs * 1e6))}`;
}

function stackOf({ name, message = "", stack, cause }: ExceptionInfo): string {
  return (stack ?? `${name}: ${message}`) + (cause ? `\nCaused by: ${stackOf(cause)}` : "");
}

export function signalOf({ kind, value, duration_ms }: TelemetryRecord): Signal {
  if (kind === "metric" && Number.isFinite(value)) return "metrics";
  return Number.isFinite(duration_ms) || kind === "job.dispatch" ? "traces" : "logs";
}

/** One span, log record or metric. `index` tells equal records apart where one needs an id made up for it. */
function encodeRecord(record: TelemetryRecord, signal: Signal, index: number, sender: Sender): object {
  const { kind, traceId, spanId, parentSpanId, timestamp, duration_ms, links, ...details } = record;
  const { app: _app, env: _env, version: _version, entities, attrs, error, exception, sessionId, ...fields } = details;
  const endMs = Math.min(Math.max(Date.parse(timestamp!) || 0, 0), LATEST_MS);
  const timeUnixNano = nanoseconds(endMs);
  const failed = isFailure(record);
  const ids = { traceId: idOf(traceId, 32), spanId: idOf(spanId ?? parentSpanId, 16) };

  const common: Attrs = typeof attrs === "object" ? { ...attrs } : { attrs };
  for (const [key, id] of Object.entries(entities ?? {})) common[`entity.${key}`] = id;
  common["session.id"] ??= sessionId;
  common["error.type"] ??= typeof error === "string" ? error.replace(/^HTTP /, "") : error;
  const thrown = exception && {
    "exception.type": exception.name,
    "exception.message": exception.message,
    "exception.stacktrace": stackOf(exception),
  };

  if (signal === "metrics") {
    const { name, value, unit, ...rest } = fields;
    const point = { timeUnixNano, asDouble: value };
    const exemplars = ids.spanId && [{ ...point, ...ids }];
    const dataPoints = [{ ...point, attributes: keyValues({ ...common, ...rest }), exemplars }];
    return { name: textOf(name), unit: textOf(unit), gauge: { dataPoints } };
  }
  Object.assign(common, sender.moreAttributes?.(record));
  if (signal === "logs") {
    const { level, message, ...rest } = fields;
    const severityText = SEVERITIES.has(level) ? level : failed ? "error" : kind === "diagnostic" ? "warn" : "info";
    return {
      ...ids,
      timeUnixNano,
      observedTimeUnixNano: timeUnixNano,
      severityNumber: SEVERITIES.get(severityText),
      severityText,
      eventName: kind === "log" ? undefined : kind,
      body: anyValue(message ?? kind),
      attributes: keyValues({ ...common, ...rest, ...thrown }),
    };
  }
  if (failed) common["error.type"] ??= exception?.name ?? "_OTHER";
  const draft = draftOf(fields, sender.httpMethods);
  const [spanKind, ...name] = sender.conventions.get(kind)?.(draft) ?? [];
  return {
    traceId: ids.traceId,
    spanId: idOf(spanId || [record, index], 16),
    traceState: sender.traceStates?.[index],
    parentSpanId: idOf(parentSpanId, 16),
    name: name.map(textOf).filter(Boolean).join(" ") || kind,
    kind: SPAN_KINDS.indexOf(spanKind as never) + 1 || 1,
    startTimeUnixNano: nanoseconds(endMs, Number.isFinite(duration_ms) ? Math.max(duration_ms!, 0) : 0),
    endTimeUnixNano: timeUnixNano,
    attributes: keyValues({ ...common, ...draft.attributes }),
    events: thrown ? [{ timeUnixNano, name: "exception", attributes: keyValues(thrown) }] : undefined,
    links: (Array.isArray(links) ? links : [])
      .filter((link) => link?.traceId && link.spanId)
      .map((link) => ({ traceId: idOf(link.traceId, 32), spanId: idOf(link.spanId, 16) })),
    // The conventions ask not to repeat `error.type` or the HTTP status as the message.
    status: failed ? { code: STATUS_ERROR, message: textOf(exception?.message) } : undefined,
  };
}

/** One request for each signal that has records. They must be redacted JSON data, as a sink gets them. */
export function encodeOtlp(records: TelemetryRecord[], sender: Sender = BROWSER): OtlpRequest[] {
  return (Object.keys(LISTS) as Signal[]).flatMap((signal) => {
    const chosen = records.filter((record) => signalOf(record) === signal);
    const byService = new Map<string, object[]>();
    chosen.forEach((record, index) => {
      const { app, env, version } = record;
      const service = JSON.stringify({
        "service.name": app,
        "service.version": version,
        "deployment.environment.name": env,
      });
      if (!byService.has(service)) byService.set(service, []);
      byService.get(service)!.push(encodeRecord(record, signal, index, sender));
    });
    const [resources, scopes, items] = LISTS[signal];
    const groups = [...byService].map(([service, encoded]) => ({
      resource: { attributes: keyValues({ ...DEFAULT_RESOURCE, ...sender.resource, ...JSON.parse(service) }) },
      [scopes]: [{ scope: SCOPE, [items]: encoded }],
    }));
    return chosen.length > 0 ? [{ signal, body: JSON.stringify({ [resources]: groups }), count: chosen.length }] : [];
  });
}
