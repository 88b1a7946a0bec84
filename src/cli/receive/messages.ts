/** The parts of OTLP's protobuf messages that are read or written. A decoder skips the fields that are left out. */

/** A field's number and type. `[]` after the type makes it repeated. */
type Fields = Record<string, [id: number, type: string]>;

const MESSAGES: Record<string, Fields> = {
  TracesRequest: { resourceSpans: [1, "ResourceSpans[]"] },
  ResourceSpans: { resource: [1, "Resource"], scopeSpans: [2, "ScopeSpans[]"] },
  ScopeSpans: { scope: [1, "Scope"], spans: [2, "Span[]"] },
  Span: {
    traceId: [1, "bytes"],
    spanId: [2, "bytes"],
    parentSpanId: [4, "bytes"],
    name: [5, "string"],
    kind: [6, "int32"],
    startTimeUnixNano: [7, "fixed64"],
    endTimeUnixNano: [8, "fixed64"],
    attributes: [9, "KeyValue[]"],
    events: [11, "Event[]"],
    links: [13, "Link[]"],
    status: [15, "SpanStatus"],
  },
  Event: { timeUnixNano: [1, "fixed64"], name: [2, "string"], attributes: [3, "KeyValue[]"] },
  Link: { traceId: [1, "bytes"], spanId: [2, "bytes"] },
  SpanStatus: { message: [2, "string"], code: [3, "int32"] },

  LogsRequest: { resourceLogs: [1, "ResourceLogs[]"] },
  ResourceLogs: { resource: [1, "Resource"], scopeLogs: [2, "ScopeLogs[]"] },
  ScopeLogs: { scope: [1, "Scope"], logRecords: [2, "LogRecord[]"] },
  LogRecord: {
    timeUnixNano: [1, "fixed64"],
    severityNumber: [2, "int32"],
    severityText: [3, "string"],
    body: [5, "AnyValue"],
    attributes: [6, "KeyValue[]"],
    traceId: [9, "bytes"],
    spanId: [10, "bytes"],
    observedTimeUnixNano: [11, "fixed64"],
    eventName: [12, "string"],
  },

  MetricsRequest: {},

  Resource: { attributes: [1, "KeyValue[]"] },
  Scope: { name: [1, "string"] },
  KeyValue: { key: [1, "string"], value: [2, "AnyValue"] },
  AnyValue: {
    stringValue: [1, "string"],
    boolValue: [2, "bool"],
    intValue: [3, "int64"],
    doubleValue: [4, "double"],
    arrayValue: [5, "ArrayValue"],
    kvlistValue: [6, "KeyValueList"],
    bytesValue: [7, "bytes"],
  },
  ArrayValue: { values: [1, "AnyValue[]"] },
  KeyValueList: { values: [1, "KeyValue[]"] },

  Response: { partialSuccess: [1, "PartialSuccess"] },
  PartialSuccess: { rejectedSpans: [1, "int64"], errorMessage: [2, "string"] },
  // This is `google.rpc.Status`, the body of every refusal.
  Status: { code: [1, "int32"], message: [2, "string"] },
};

function definitionOf(fields: Fields): object {
  const entries = Object.entries(fields).map(([name, [id, type]]) => {
    return [name, type.endsWith("[]") ? { id, type: type.slice(0, -2), rule: "repeated" } : { id, type }];
  });
  // By the older edition's rules a zero stays present, and text that is no UTF-8 does not cost the whole batch.
  return { edition: "proto2", fields: Object.fromEntries(entries) };
}

/** In the JSON form that protobuf.js loads. */
export const DEFINITIONS: object = {
  nested: Object.fromEntries(Object.entries(MESSAGES).map(([name, fields]) => [name, definitionOf(fields)])),
};
