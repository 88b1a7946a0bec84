/** Gives back to a record that `otlpSink` sent what the conventions alone don't tell. */

import { isBuiltInKind, isOwnField } from "../../core/records/field_names.ts";
import { isObject, textOf } from "../../core/records/record_fields.ts";
import type { Attrs, TelemetryRecord } from "../../core/records/records.ts";
import { OWN_FIELDS } from "../own_names.ts";

/** `record` is what the conventions made of it, and `attributes` are all that it was sent with. */
export type Restore = (record: TelemetryRecord, attributes: Attrs) => TelemetryRecord;

const ENTITY_PREFIX = "entity.";
const MORE_FIELDS =
  /^(?:site|caller|routeSite|detail|statement|fingerprint|rows|pid|runtime|traced|blocked_ms|waited_ms|waitingFor|label)$/;
/** These are no spans, but share the id of one. */
const NAMED_FOR_A_SPAN = /^(?:job\.start|http\.pending)$/;

/** The kinds that are sent as spans of no convention. */
function kindOf({ kind, spanKind }: TelemetryRecord, attributes: Attrs): string {
  if (kind !== "span") return kind;
  if (spanKind === "consumer" && attributes.functionId) return "job.end";
  if (spanKind === "client" && attributes["service.peer.name"]) return "external.call";
  return attributes.stepId ? "job.step" : kind;
}

/** Fields and `attrs` are sent side by side. A log and a span have few fields, and a user's own kind may have any. */
function isField(name: string, kind: string): boolean {
  if (kind === "log" || kind === "span") return name === "source" || name === "site" || name === "caller";
  if (name === "attrs" || name === "kind" || /^(?:trace|span|parentSpan)Id$/.test(name)) return false;
  return isBuiltInKind(kind) ? isOwnField(name, kind) || MORE_FIELDS.test(name) : !name.includes(".");
}

/** The sink strips `HTTP ` from a label, and makes one up for a failure that has none. */
function errorOf({ errorCode, exception }: TelemetryRecord, type: string): string | undefined {
  if (errorCode) return exception?.name;
  return type === "_OTHER" ? undefined : type.replace(/^\d{3}$/, "HTTP $&") || undefined;
}

/** These were sent as they were recorded, and need no reading. */
function queryFieldsOf({ operation }: TelemetryRecord, attributes: Attrs): Attrs {
  const { "db.operation.name": given, "db.query.text": statement, "db.response.status_code": errorCode } = attributes;
  return { operation: given ?? operation, statement, errorCode };
}

export const restoreOwnRecord: Restore = (mapped, attributes) => {
  const { [OWN_FIELDS]: given, "error.type": _type, "service.peer.name": peer, ...rest } = mapped.attrs ?? {};
  const fields = isObject(given) ? given : {};
  const kind = textOf(fields.kind) || kindOf(mapped, attributes);
  const record: TelemetryRecord = { ...mapped, kind, attrs: undefined };
  record.error = errorOf(mapped, textOf(attributes["error.type"]));

  if (kind !== mapped.kind) record.name = record.spanKind = undefined;
  if (!isBuiltInKind(kind)) record.status = undefined;
  if (kind === "db.query") Object.assign(record, queryFieldsOf(mapped, attributes));
  if (kind === "external.call" && peer) record.service = peer;
  if (kind === "job.dispatch" && !record.duration_ms) record.duration_ms = record.status = undefined;
  if (NAMED_FOR_A_SPAN.test(kind)) [record.spanId, record.parentSpanId] = [record.parentSpanId, undefined];
  if (mapped.kind !== "log" && mapped.level) {
    // The sink gives every event a level and a body.
    if (record.message === kind) record.message = undefined;
    record.level = undefined;
  }
  for (const [name, value] of Object.entries(rest)) {
    if (name === "session.id") record.sessionId = textOf(value);
    else if (name.startsWith(ENTITY_PREFIX)) (record.entities ??= {})[name.slice(ENTITY_PREFIX.length)] = textOf(value);
    else if (isField(name, kind)) record[name] = value;
    else (record.attrs ??= {})[name] = value;
  }
  return { ...record, ...fields, kind, traceId: mapped.traceId };
};
