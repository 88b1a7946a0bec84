/** What to call a record. A name is safe to print, unless its function says otherwise. */

import { isUnmatched, patternOf, withoutIds } from "../core/records/grouping.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { isPending, isRequest, textOf } from "./record_fields.ts";
import { quote, word } from "./wording.ts";

export { shapeOf } from "../core/records/grouping.ts";

export const UNMATCHED_ROUTE = "(404, no route)";

const MAX_STATEMENT = 200;
const METHOD_AND_PATH = /^([A-Z]{3,7}) (.*)$/s;

export function routeName(request: TelemetryRecord): string {
  if (isUnmatched(request)) return UNMATCHED_ROUTE;
  return `${word(request.method)} ${word(patternOf(request))}`;
}

/**
 * The route that a record is, or speaks for. A request that hangs or kills its process is never written, so the record
 * of that event names it.
 */
export function routeOf(record: TelemetryRecord): string | undefined {
  if (isRequest(record)) return routeName(record);
  if (!isPending(record) && !record.kind.startsWith("process.")) return undefined;
  const request = [record, record.attrs].find((fields) => fields?.method && (fields.route || fields.path));
  return request && routeName(request as TelemetryRecord);
}

function words(...values: unknown[]): string {
  return values.filter(textOf).map(word).join(" ");
}

function callName(call: TelemetryRecord, showPath: (path: string) => string): string {
  const [, method, path] = METHOD_AND_PATH.exec(textOf(call.operation)) ?? [];
  if (!path?.startsWith("/")) return words(call.service, method, path ?? call.operation);
  const hasOwnPort = textOf(call.port) && call.port !== 80;
  return words(method, textOf(call.service) + (hasOwnPort ? `:${call.port}` : "") + showPath(path));
}

/** What this one record did, with its real path. */
export function nameOf(record: TelemetryRecord): string {
  switch (record.kind) {
    case "http.request":
    case "http.pending":
      return words(record.method, record.path ?? record.route);
    case "external.call":
      return `call ${callName(record, (path) => path)}`;
    case "db.query":
      return `db ${words(record.provider, [record.model, record.operation].filter(textOf).join("."))}`;
    case "job.dispatch":
      return `dispatch ${word(record.eventName)}`;
    case "job.start":
    case "job.end":
      return `job ${word(record.functionId)}`;
    case "job.step":
      return `step ${word(record.stepId)}`;
    case "llm.call":
      return `llm ${words(record.provider, record.model)}`;
    case "llm.tool":
      return `tool ${word(record.name)}`;
    case "log":
      return `log ${words(record.level)} ${quote(record.message)}`;
    case "diagnostic":
      return `diagnostic ${word(record.code)}`;
    case "mark":
      return words("mark", record.label);
    default:
      return words(record.kind, record.name);
  }
}

/** What records of the same work share: their name without the ids in its path. */
export function groupNameOf(record: TelemetryRecord): string {
  if (isRequest(record) || isPending(record)) return routeName(record);
  return record.kind === "external.call" ? `call ${callName(record, withoutIds)}` : nameOf(record);
}

/** What tells one query from another of the same name, or `""`. It is for comparing, and is not safe to print. */
export function shapeOfQuery(record: TelemetryRecord): string {
  return textOf(record.statement) || textOf(record.fingerprint);
}

/** The group name, which for a query is not enough to say that it is the same. It is not safe to print. */
export function exactNameOf(record: TelemetryRecord): string {
  const shape = shapeOfQuery(record);
  return shape ? `${groupNameOf(record)} ${shape}` : groupNameOf(record);
}

/** A query's SQL in quotes, or `""`. */
export function statementOf({ statement }: TelemetryRecord, max: number = MAX_STATEMENT): string {
  return textOf(statement) && quote(textOf(statement).replace(/\s+/g, " ").trim(), max);
}

/** The patterns of an app's own last resort, such as `*` or `/{*rest}`, written for JavaScript and RE2 alike. */
export const CATCH_ALL = "^/?([*]\\w*|[{]/?[*]\\w+[}]|(:\\w+)?[(][.][*][)][*]?|_not-found)$";
const CATCH_ALL_ROUTE = new RegExp(CATCH_ALL);

/** A 404 that no route of its own answered. */
export function hasNoRoute(request: TelemetryRecord): boolean {
  return request.status === 404 && (!request.route || CATCH_ALL_ROUTE.test(textOf(request.route)));
}
