/** The record's own field names, which are never secret keys, whatever a user's rules say. */

const COMMON_FIELD = /^(duration_ms|app|env|version|links|entities|attrs|error|exception|source|sessionId|status)$/;
const PRESET_FIELD =
  /^(method|path|route|service|operation|provider|model|name|level|message|value|unit|code|count|attempt|aborted|scheme|port|ttfb_ms|httpStatus|errorCode|eventName|finishReason|spanKind|(function|run|step)Id|(in|out)putTokens)$/;
const PRESET_KIND =
  /^(http\.(request|pending)|process\.(start|crash|blocked)|external\.call|db\.query|job\.\w+|llm\.\w+|span|log|metric|diagnostic)$/;

/** Fields that place a record in its trace. They lead the line, and users' patterns never rewrite their values. */
export function isHeadField(name: string): boolean {
  return name === "kind" || name === "traceId" || name === "spanId" || name === "parentSpanId" || name === "timestamp";
}

/** Whether a record of any kind may have this field. */
export function isCommonField(name: string): boolean {
  return COMMON_FIELD.test(name);
}

export function isBuiltInKind(kind: string): boolean {
  return PRESET_KIND.test(kind);
}

/** Whether `name` is one of the record's own fields on a record of this kind, or of any kind if none is given. */
export function isOwnField(name: string, kind = "span"): boolean {
  return isCommonField(name) || PRESET_FIELD.test(name) && isBuiltInKind(kind);
}
