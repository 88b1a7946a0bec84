/**
 * A span from `registerOtel` is a row of the kind `span`, and only its record says what it is. These conditions find
 * the rows that may be mapped to a kind. They read the table's largest column, so they are used only where such rows are.
 */

import { DATABASE_ATTRIBUTES } from "../../otel/incoming/database.ts";
import { GEN_AI_ATTRIBUTES } from "../../otel/incoming/gen_ai.ts";
import { METHOD_ATTRIBUTES, RPC_ATTRIBUTES } from "../../otel/incoming/http.ts";
import { TELLING_ATTRIBUTES } from "../../otel/incoming/map_span.ts";
import { MESSAGING_ATTRIBUTES } from "../../otel/incoming/messaging.ts";
import { allOf, anyOf, sqlText } from "./sql_values.ts";

const IS_SPAN = "kind = 'span'";
const HTTP_OR_RPC = [...METHOD_ATTRIBUTES, ...RPC_ATTRIBUTES];

/** For each kind, the attributes that its span has one of, and what its `spanKind` must be. */
const MARKS: [kind: string, attributes: readonly string[], spanKind?: string][] = [
  ["http.request", HTTP_OR_RPC, "server"],
  ["external.call", HTTP_OR_RPC, "client"],
  ["db.query", DATABASE_ATTRIBUTES],
  ["job.dispatch", MESSAGING_ATTRIBUTES, "producer"],
  ["job.end", MESSAGING_ATTRIBUTES, "consumer"],
  ["llm.call", GEN_AI_ATTRIBUTES],
  ["llm.tool", GEN_AI_ATTRIBUTES],
];

const literal = (text: string): string => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
const matches = (pattern: string): string => `match(record, ${sqlText(pattern)})`;
const keyOf = (names: readonly string[]): string => `"(?:${names.map(literal).join("|")})":`;

export const IS_BRIDGED = allOf([IS_SPAN, matches(keyOf(TELLING_ATTRIBUTES))]);

/** `kind` may also be the first part of one, such as `job`. */
export function isBridgedKind(kind: string): string {
  const marks = MARKS.filter(([known]) => known === kind || known.startsWith(`${kind}.`));
  const ways = marks.map(([, attributes, spanKind]) =>
    allOf([matches(keyOf(attributes)), ...spanKind ? [matches(`"spanKind":"${spanKind}"`)] : []])
  );
  return ways.length > 0 ? allOf([IS_SPAN, anyOf(ways)]) : "0";
}

/** `route` is a pattern or a path, with or without its method. */
export function isBridgedOnRoute(route: string): string {
  const [, method, path = route] = /^([A-Za-z]+) (.*)$/s.exec(route) ?? [];
  const text = literal(JSON.stringify(path).slice(1, -1).replace(/^\//, ""));
  // A request without a route is listed with `:id` for each id in its path.
  const asPath = text.replace(/(?<=^|\/):id(?=\/|$)/g, '[^/"]*[0-9][^/"]*');
  const places = [`"http\\.route":"(?:[A-Z]+ )?/?${text}"`, `"(?:url\\.path|http\\.target)":"/${asPath}"`];
  const hasMethod = method ? [matches(`${keyOf(METHOD_ATTRIBUTES)}"${method.toUpperCase()}"`)] : [];
  return allOf([isBridgedKind("http.request"), matches(places.join("|")), ...hasMethod]);
}
