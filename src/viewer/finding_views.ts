/** Findings, and how they and the routes changed at the boundary, as the page shows them. */

import { changeOf, type DiffReport } from "../query/answers.ts";
import { type Finding, formatPlaces, RANK } from "../query/findings/finding.ts";
import { changedFigures } from "../query/route_changes.ts";
import { word } from "../query/wording.ts";
import { FIGURES, HEADINGS } from "../text/diff_text.ts";
import { boundaryText, detailsWithCode } from "../text/finding_text.ts";
import type { ComparisonView, FindingView } from "./api_types.ts";

const MAX_CHANGED_ROUTES = 50;

export function findingView(finding: Finding, { codeOf }: DiffReport): FindingView {
  const { type, rank, headline, places, count, traceId, state = "open", evidence = [] } = finding;
  const sinceThen = state === "gone" && evidence.length > 0
    ? `${evidence.join(", ")} since`
    : finding.earlierEvidence ?? "";
  const details = [...finding.details, formatPlaces(places), sinceThen].filter(Boolean);
  return {
    type,
    state,
    isSevere: rank <= RANK.browser,
    headline,
    details: detailsWithCode({ ...finding, details }, (site) => codeOf(finding, site)),
    count,
    traceId,
  };
}

/** None while there is nothing before the boundary to compare with. */
export function comparisonView(report: DiffReport): ComparisonView | undefined {
  const { json: { boundary, routes }, findings, listed, survey } = report;
  const hasPast = routes.length > 0 || findings.some((finding) => changeOf(finding) !== "new");
  if (!boundary || !hasPast && boundary.kind !== "mark") return undefined;
  return {
    boundary: boundaryText(survey.history.boundaries),
    groups: HEADINGS.map(([change, heading]) => (
      { change, heading, findings: listed[change].map((finding) => findingView(finding, report)) }
    )),
    routes: routes.slice(0, MAX_CHANGED_ROUTES).flatMap((route) =>
      changedFigures(route).map((figure) => {
        const { label, format } = FIGURES[figure];
        const { name, app, before, after } = route;
        const sizeOf = (side: typeof before): number => figure === "errors" ? side.errors / side.count : side[figure];
        const isBetter = sizeOf(after) < sizeOf(before);
        return { name, app: app ? word(app) : "", label, before: format(before), after: format(after), isBetter };
      })
    ),
  };
}
