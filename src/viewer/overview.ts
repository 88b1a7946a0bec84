/** The findings, the routes, the charts and the list of traces, as the page shows them. */

import { askDiff, askTraces } from "../query/answers.ts";
import { parseFilter } from "../query/filter.ts";
import type { Filters, SearchOptions, TraceRow } from "../query/query_types.ts";
import type { Source } from "../query/source.ts";
import { formatDuration, plural, word } from "../query/wording.ts";
import type { Overview, TraceItem, TraceItems } from "./api_types.ts";
import { comparisonView, findingView } from "./finding_views.ts";
import { notingServices } from "./services.ts";
import { chartedPeriod, timelineOf } from "./timeline.ts";
import { timing } from "./timing.ts";

const MAX_FINDINGS = 100;
const MAX_ROUTES = 200;

export async function overviewOf(source: Source, filters: Filters): Promise<Overview> {
  const apps = new Set<string>();
  const watched = notingServices(source, apps);
  const report = await askDiff(watched, filters);
  const { survey, findings } = report;
  const routes = survey.routes.slice(0, MAX_ROUTES);
  const slowest = Math.max(...routes.map(({ p95 }) => p95));
  const period = chartedPeriod(survey);
  const timeline = await timelineOf(watched, parseFilter(filters), period);
  const notes = [
    survey.skippedLines > 0 && `Skipped ${plural(survey.skippedLines, "line")} without a record.`,
    period.oldest > survey.oldest && "The charts show only the end of this period, since it has so many requests.",
  ];
  return {
    events: survey.events,
    traces: survey.traces,
    failedTraces: survey.failedTraces,
    findings: findings.slice(0, MAX_FINDINGS).map((finding) => findingView(finding, report)),
    totalFindings: findings.length,
    comparison: comparisonView(report),
    routes: routes.map(({ p50, p95, ...route }) => (
      { ...route, p50: formatDuration(p50), p95: formatDuration(p95), share: p95 / slowest || 0 }
    )),
    totalRoutes: survey.routes.length,
    timeline,
    apps: [...apps].sort().map((app) => [app, word(app)]),
    notes: [...source.notes, ...notes.filter((note) => typeof note === "string")],
  };
}

export function traceItem({ duration_ms, ...row }: TraceRow): TraceItem {
  return { ...row, duration: timing(duration_ms) };
}

export async function traceItemsOf(source: Source, filters: SearchOptions): Promise<TraceItems> {
  const { total, traces } = await askTraces(source, filters);
  return { total, traces: traces.map(traceItem) };
}
