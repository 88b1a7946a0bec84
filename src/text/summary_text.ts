/** The text of `summary` and `errors`. */

import type { ErrorsReport, SummaryReport } from "../query/answers.ts";
import { type Finding, formatPlaces, worstOfEachType } from "../query/findings/rule.ts";
import type { Filters, RouteStats } from "../query/query_types.ts";
import { isoTime } from "../query/record_fields.ts";
import { formatDuration, plural, word } from "../query/wording.ts";
import { fitItems, sizeOf, wayToMore } from "./budget.ts";

const DEFAULT_ROUTES = 15;
/** The share of the room that findings leave to the routes. */
const ROUTES_SHARE = 0.15;

function periodOf(from: number, to: number): string {
  const [first, last] = [from, to].map((time) => `${isoTime(time).slice(0, -5)}Z`);
  if (first === last) return first;
  return `${first} to ${last.slice(0, 10) === first.slice(0, 10) ? last.slice(11) : last}`;
}

function findingText(finding: Finding, lead: string, extra = ""): string {
  const { headline, details, places, traceId } = finding;
  const where = [formatPlaces(places), extra, `trace ${word(traceId)}`].filter(Boolean).join("; ");
  return [`${lead}: ${headline}`, ...details, where].join("\n   ");
}

function countByType(findings: Finding[]): string {
  const counts = new Map<string, number>();
  for (const { type } of findings) counts.set(type, (counts.get(type) ?? 0) + 1);
  return [...counts].map(([type, count]) => `${count} ${type}`).join(", ");
}

function findingLines({ findings, listed, survey }: SummaryReport, room: number): string[] {
  const harmless = survey.failedTraces > 0 ? ' "errors" lists the failures that did no harm.' : "";
  if (findings.length === 0) return [`No findings.${harmless}`];

  const head = `${plural(findings.length, "finding")}, worst first:`;
  const textOf = (finding: Finding): string =>
    findingText(finding, `${listed.indexOf(finding) + 1}. ${finding.type} ×${finding.count}`);
  const claims = [...new Set([...listed.slice(0, 3), ...worstOfEachType(listed), ...listed])];
  let shown = new Set<Finding>();
  const fitted = fitItems(claims.map(textOf), room - sizeOf([head]), (count) => {
    shown = new Set(claims.slice(0, count));
    const hidden = findings.filter((finding) => !shown.has(finding));
    if (hidden.length === 0) return [];
    return [`${hidden.length} more not shown (${countByType(hidden)}): ${wayToMore(count, listed.length)}, or filter.`];
  });
  return [head, ...listed.filter((finding) => shown.has(finding)).map(textOf), ...fitted.slice(shown.size)];
}

function routeLines(routes: RouteStats[], limit: number, room: number): string[] {
  if (routes.length === 0) return [];
  const head = ["", "Routes (requests, errors, p50, p95):"];
  const rows = routes.slice(0, limit).map(({ name, count, errors, p50, p95 }) =>
    `${name}  ${count}  ${errors}  ${formatDuration(p50)}  ${formatDuration(p95)}`
  );
  const rest = (shown: number): string[] =>
    shown < routes.length ? [`${plural(routes.length - shown, "more route")}: ${wayToMore(shown, rows.length)}.`] : [];
  const lines = [...head, ...fitItems(rows, room - sizeOf(head), rest)];
  return sizeOf(lines) <= room ? lines : rest(0);
}

export function summaryText(report: SummaryReport, { limit = DEFAULT_ROUTES }: Filters, room: number): string[] {
  const { events, traces, failedTraces, skippedLines, oldest, newest, routes } = report.survey;
  if (events === 0) return ["No events match."];
  const head = [
    `${plural(events, "event")}, ${plural(traces, "trace")} (${failedTraces} with a failure)`,
    newest > 0 && periodOf(oldest, newest),
    skippedLines > 0 && `${plural(skippedLines, "line")} without a record skipped`,
  ].filter(Boolean).join(", ");
  const left = room - sizeOf([head]);
  const forRoutes = Math.min(sizeOf(routeLines(routes, limit, Infinity)), Math.max(left * ROUTES_SHARE, 40));
  const findings = findingLines(report, left - forRoutes);
  return [head, ...findings, ...routeLines(routes, limit, left - sizeOf(findings))];
}

export function errorsText({ json, findings }: ErrorsReport, room: number): string[] {
  if (findings.length === 0) return ["No failures."];
  const total = findings.reduce((sum, { count }) => sum + count, 0);
  const head = `${plural(total, "failure")} with ${plural(findings.length, "root cause")}, the most frequent first:`;
  const items = findings.slice(0, json.groups.length).map((finding, at) =>
    findingText(finding, `${at + 1}. ×${finding.count}`, periodOf(finding.first, finding.last))
  );
  const rest = (shown: number): string[] =>
    shown < findings.length
      ? [`${findings.length - shown} more not shown: ${wayToMore(shown, items.length)}, or filter.`]
      : [];
  return [head, ...fitItems(items, room - sizeOf([head]), rest)];
}
