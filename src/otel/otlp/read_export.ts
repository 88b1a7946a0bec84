/** An OTLP export of traces or logs, as records. They are not yet redacted. */

import { isObject, textOf } from "../../core/records/record_fields.ts";
import type { Attrs, TelemetryRecord } from "../../core/records/records.ts";
import { mapRecords } from "../incoming/map_records.ts";
import { OWN_SCOPE } from "../own_names.ts";
import { nestQueries } from "./nest_queries.ts";
import { readLog } from "./read_log.ts";
import { readSpan } from "./read_span.ts";
import { restoreOwnRecord } from "./own_records.ts";
import { attrsOf, type Message, messagesIn } from "./values.ts";

/** What one service sent. */
export interface Batch {
  records: TelemetryRecord[];
  /** Whether another library than ours made them in a JavaScript runtime, where our hooks may have run beside it. */
  isJavaScript: boolean;
}

export interface Export {
  batches: Batch[];
  /** How many spans had no valid ids or times. */
  rejectedSpans: number;
}

/** Gives a trace id to a log that has none. */
export type NewTraceId = () => string;

function serviceOf(resource: Attrs): Attrs {
  return {
    app: textOf(resource["service.name"]) || undefined,
    env: textOf(resource["deployment.environment.name"] ?? resource["deployment.environment"]) || undefined,
    version: textOf(resource["service.version"]) || undefined,
  };
}

export function readExport(message: Message, newTraceId: NewTraceId): Export {
  const result: Export = { batches: [], rejectedSpans: 0 };

  function readScope(scoped: Message, records: TelemetryRecord[]): void {
    const isOwn = isObject(scoped.scope) && scoped.scope.name === OWN_SCOPE;
    const restore = isOwn ? restoreOwnRecord : undefined;
    for (const span of messagesIn(scoped.spans)) if (!readSpan(span, records, restore)) result.rejectedSpans++;
    for (const log of messagesIn(scoped.logRecords)) records.push(readLog(log, newTraceId, restore));
  }

  for (const group of [...messagesIn(message.resourceSpans), ...messagesIn(message.resourceLogs)]) {
    const resource = attrsOf((group.resource as Message | undefined)?.attributes);
    const records: TelemetryRecord[] = [];
    // Before version 0.15 of the protocol, a scope was called an instrumentation library.
    const scopes = messagesIn(group.scopeSpans ?? group.scopeLogs ?? group.instrumentationLibrarySpans);
    nestQueries(scopes);
    for (const scoped of scopes) readScope(scoped, records);

    const service = serviceOf(resource);
    if (resource["telemetry.sdk.name"] === OWN_SCOPE && service.app === "unknown_service") service.app = undefined;
    for (const record of records) Object.assign(record, service);
    const isJavaScript = /^(?:nodejs|deno)/.test(textOf(resource["telemetry.sdk.language"]));
    result.batches.push({
      records: mapRecords(records),
      isJavaScript: isJavaScript && resource["telemetry.sdk.name"] !== OWN_SCOPE,
    });
  }
  return result;
}
