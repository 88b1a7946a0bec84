/** The text of `summary`, `check` and `errors`. */

import type { ErrorsReport, SummaryReport } from "../query/answers.ts";
import { type Finding, seemsMended, worstOfEachType } from "../query/findings/finding.ts";
import type { Filters, RouteStats } from "../query/query_types.ts";
import { endOf } from "../query/record_fields.ts";
import { formatDuration, plural } from "../query/wording.ts";
import { fitItems, sizeOf, wayToMore } from "./budget.ts";
import { boundaryText, findingText, fitSections, periodText, type Section } from "./finding_text.ts";

const DEFAULT_ROUTES = 15;
/** The share of the room that findings leave to the routes. */
const ROUTES_SHARE = 0.05;
const NO_REQUESTS = 'The log holds no request. If the app served one, "doctor" says why it was not traced.';

function sectionsOf({ findings, listed, survey: { history } }: SummaryReport): Section[] {
  const section = (state: Finding["state"], heading: (count: number) => string): Section => {
    const all = findings.filter((finding) => finding.state === state);
    return { heading: heading(all.length), all, listed: listed.filter((finding) => finding.state === state) };
  };
  const since = findings.some(({ state }) => state !== "open") ? ` since ${boundaryText(history.boundaries)}` : "";
  const noun = since ? "open finding" : "finding";
  const open = section(
    "open",
    (count) => count ? `${plural(count, noun)}${since}, worst first:` : `No ${noun}s${since}.`,
  );
  return [
    { ...open, isAlwaysShown: true },
    section(
      "untried",
      (count) => `${count} untried, as nothing that could show ${count > 1 ? "them" : "it"} has run since:`,
    ),
    section("gone", (count) => `${count} gone, by the evidence so far:`),
  ];
}

function findingLines(report: SummaryReport, room: number): string[] {
  const { findings, listed } = report;
  const { failedTraces, runs } = report.survey;
  if (findings.length > 0) {
    const claims = [...listed.filter((finding) => !seemsMended(finding)).slice(0, 3), ...worstOfEachType(listed)];
    return fitSections(report, sectionsOf(report), room, claims);
  }
  const harmless = failedTraces > 0 ? ' "errors" lists the failures that did no harm.' : "";
  const isThin = runs.size === 0 && report.survey.routes.length === 0;
  return [`No findings.${harmless}`, ...isThin ? [NO_REQUESTS] : []];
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
  if (events === 0) return ['No events match. If the app should have written some, "doctor" says what is traced here.'];
  const head = [
    `${plural(events, "event")}, ${plural(traces, "trace")} (${failedTraces} with a failure)`,
    newest > 0 && periodText(oldest, newest),
    skippedLines > 0 && `${plural(skippedLines, "line")} without a record skipped`,
  ].filter(Boolean).join(", ");
  const left = room - sizeOf([head]);
  const forRoutes = Math.min(sizeOf(routeLines(routes, limit, Infinity)), Math.max(left * ROUTES_SHARE, 40));
  const findings = findingLines(report, left - forRoutes);
  return [head, ...findings, ...routeLines(routes, limit, left - sizeOf(findings))];
}

/** No routes: a hook or a CI job wants to know what to mend, and nothing else. */
export function checkText(report: SummaryReport, room: number): string[] {
  const { history: { mark }, runs } = report.survey;
  const since = mark ? ` since ${boundaryText([mark])}` : "";
  if (report.findings.length > 0) {
    const [open, untried] = sectionsOf(report);
    const head = `Check failed: ${plural(report.findings.length, "finding")}${since}.`;
    const sections = [{ ...open, heading: "Open:", isAlwaysShown: false }, untried];
    return [head, ...fitSections(report, sections, room - sizeOf([head]), worstOfEachType(report.listed))];
  }
  const hasRun = [...runs.values()].some(({ before, after }) => {
    const newest = (after ?? before)!.newest;
    return !mark || endOf(newest) >= endOf(mark);
  });
  return [`No findings${since}.${hasRun ? "" : " No request or job has run, so that proves nothing."}`];
}

export function errorsText({ json, findings }: ErrorsReport, room: number): string[] {
  if (findings.length === 0) return ["No failures."];
  const total = findings.reduce((sum, { count }) => sum + count, 0);
  const head = `${plural(total, "failure")} with ${plural(findings.length, "root cause")}, the most frequent first:`;
  const items = findings.slice(0, json.groups.length).map((finding, at) =>
    findingText(finding, `${at + 1}. ×${finding.count}`, { extra: periodText(finding.first, finding.last) })
  );
  const rest = (shown: number): string[] =>
    shown < findings.length
      ? [`${findings.length - shown} more not shown: ${wayToMore(shown, items.length)}, or filter.`]
      : [];
  return [head, ...fitItems(items, room - sizeOf([head]), rest)];
}
