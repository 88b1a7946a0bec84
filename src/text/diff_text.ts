/** The text of `diff`. */

import { type Change, changeOf, type DiffReport } from "../query/answers.ts";
import type { RouteChange, RouteSide } from "../query/query_types.ts";
import { changedFigures } from "../query/route_changes.ts";
import { formatDuration, plural, word } from "../query/wording.ts";
import { fitItems, sizeOf } from "./budget.ts";
import { boundaryText, fitSections } from "./finding_text.ts";

/** The share of the room that findings leave to the routes. */
const ROUTES_SHARE = 0.25;
const NO_BOUNDARY = 'The log has no mark and no start to compare at. Run "mark" after a fix, then repeat the requests.';
export const HEADINGS: [Change, string][] = [
  ["new", "New:"],
  ["still", "Still there:"],
  ["untried", "Untried, so repeat what showed them:"],
  ["gone", "Gone, by the evidence so far:"],
];

export const FIGURES = {
  errors: { label: "failures", format: ({ errors, count }: RouteSide) => `${errors} of ${count}` },
  p95: { label: "p95", format: ({ p95 }: RouteSide) => formatDuration(p95) },
  queries: { label: "queries a request", format: ({ queries }: RouteSide) => String(queries) },
};

function routeLines(routes: RouteChange[], room: number): string[] {
  if (routes.length === 0) return [];
  const hasSeveralApps = new Set(routes.map(({ app }) => app)).size > 1;
  const head = ["", "Routes that changed:"];
  const rows = routes.map((route) => {
    const changes = changedFigures(route).map((figure) => {
      const { label, format } = FIGURES[figure];
      return `${label} ${format(route.before)} → ${format(route.after)}`;
    });
    return `${route.name}${hasSeveralApps && route.app ? ` [${word(route.app)}]` : ""}  ${changes.join(", ")}`;
  });
  const rest = (shown: number): string[] =>
    shown < rows.length ? [`${plural(rows.length - shown, "more route")}: raise --max-tokens.`] : [];
  return [...head, ...fitItems(rows, room - sizeOf(head), rest)];
}

export function diffText(report: DiffReport, room: number): string[] {
  const { json: { boundary, routes }, findings, listed, survey: { history, runs } } = report;
  const sections = HEADINGS.map(([change, heading]) => (
    { heading, all: findings.filter((finding) => changeOf(finding) === change), listed: listed[change] }
  ));
  const counts = sections.map(({ all }, at) => `${all.length} ${HEADINGS[at][0].replace("still", "still there")}`);
  const boundaries = boundary === history.boundaries[0] ? history.boundaries : [boundary!];
  const head = [boundary ? `Since ${boundaryText(boundaries)}: ${counts.join(", ")}.` : NO_BOUNDARY];
  if (boundary && ![...runs.values()].some(({ after }) => after)) head.push("No request or job has run since.");

  const left = room - sizeOf(head);
  const forRoutes = Math.min(sizeOf(routeLines(routes, Infinity)), left * ROUTES_SHARE);
  const claims = sections.flatMap((section) => section.listed.slice(0, 2));
  const lines = fitSections(report, sections, left - forRoutes, claims);
  return [...head, ...lines, ...routeLines(routes, left - sizeOf(lines))];
}
