/** The one mapping from an OpenTelemetry span to a record. */

import { isObject } from "../../core/records/record_fields.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { isAppCode, projectRoot, relativeTo } from "../../source/app_code.ts";
import { toPath } from "../../source/frames.ts";
import { isLibraryFile } from "../../source/other_languages.ts";
import { type Attributes, attributesOf, type Reading } from "./attributes.ts";
import { DATABASE_ATTRIBUTES, readQuery } from "./database.ts";
import { GEN_AI_ATTRIBUTES, readGenAi } from "./gen_ai.ts";
import { METHOD_ATTRIBUTES, readCall, readRequest, readRpc, RPC_ATTRIBUTES } from "./http.ts";
import { MESSAGING_ATTRIBUTES, readMessage } from "./messaging.ts";

/** The first that fits counts. A call to a database, a model or a queue may carry HTTP's attributes too. */
const READINGS: Reading[] = [readQuery, readGenAi, readMessage, readRequest, readCall, readRpc];

/** A span that has none of these stays as it is. */
export const TELLING_ATTRIBUTES: readonly string[] = [
  ...DATABASE_ATTRIBUTES,
  ...GEN_AI_ATTRIBUTES,
  ...MESSAGING_ATTRIBUTES,
  ...METHOD_ATTRIBUTES,
  ...RPC_ATTRIBUTES,
];

const IS_TELLING = /* @__PURE__ */ new Set(TELLING_ATTRIBUTES);

/** The line of source that the attributes name, unless it is a library's, as when a framework logs an error. */
export function takeSite({ take }: Attributes): string | undefined {
  const file = toPath(take("code.file.path", "code.filepath"));
  const line = take("code.line.number", "code.lineno");
  const column = take("code.column.number", "code.column");
  if (!line || !isAppCode(file) || isLibraryFile(file)) return undefined;
  return [relativeTo(projectRoot(), file), line, column].filter(Boolean).join(":");
}

/**
 * Makes a request, a call, a query, a job or a model call of a `span` record whose `attrs` follow OpenTelemetry's
 * conventions, by their current names or older ones. The attributes that became fields leave `attrs`, and a field that
 * does not apply may be `undefined`. Any other record is returned as it is.
 */
export function mapSpan(span: TelemetryRecord): TelemetryRecord {
  if (span.kind !== "span" || !isObject(span.attrs)) return span;
  if (!Object.keys(span.attrs).some((name) => IS_TELLING.has(name))) return span;
  const attributes = attributesOf(span.attrs);
  for (const read of READINGS) {
    const fields = read(span, attributes);
    if (!fields) continue;
    const { name: _name, spanKind: _spanKind, ...common } = span;
    const site = takeSite(attributes) ?? span.site;
    attributes.take("error.type");
    return { ...common, ...fields, site, attrs: attributes.rest() };
  }
  return span;
}
