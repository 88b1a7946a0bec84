/** The routes whose failures, p95 or queries a request changed at the boundary. */

import { isUnmatched } from "../core/records/grouping.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { type Filter, recordMatcher } from "./filter.ts";
import { appOf, type History } from "./history.ts";
import type { RouteChange, RouteSide } from "./query_types.ts";
import { compareText, endOf, isJob, isRequest } from "./record_fields.ts";
import { routeNamer } from "./route_table.ts";
import { MAX_WORKS, type Runs, type RunTable, type Work, workKey } from "./runs.ts";
import { type Shortlist, shortlist } from "./shortlist.ts";
import { NEWEST_REQUESTS, type SurveyPlan, type Trace } from "./source.ts";
import { buildTree, isQuery, unitOf } from "./trace_tree.ts";

/** Smaller changes than these are what the same code gives from one run to the next, or when it has just started. */
const MIN_P95_FACTOR = 2;
const MIN_P95_CHANGE_MS = 100;
const MIN_ERROR_SHARE_CHANGE = 0.1;

interface Sample {
  time: number;
  traceId: string;
  queries: number;
}

export interface QueryCounter extends Pick<SurveyPlan, "prepare" | "visitNewest"> {
  /** The most queries that one of a route's newest requests in a period ran. */
  mostIn(route: Work, period: number): number;
}

function newestFirst(a: Sample, b: Sample): number {
  return b.time - a.time || compareText(b.traceId, a.traceId) || b.queries - a.queries;
}

/** The number of queries of each request that ran any. */
function queriesByRequest({ events }: Trace): Map<TelemetryRecord, number> {
  const counts = new Map<TelemetryRecord, number>();
  if (!events.some(({ kind }) => kind === "db.query")) return counts;
  const units = events.filter((event) => isRequest(event) || isJob(event));
  for (const node of buildTree(events).nodes.filter(isQuery)) {
    const unit = unitOf(node)?.event ?? (units.length === 1 && units[0]);
    if (unit) counts.set(unit, (counts.get(unit) ?? 0) + 1);
  }
  return counts;
}

export function queryCounter(): QueryCounter {
  /** For each route and side of the boundary, the newest requests of the newest period. */
  const sides = new Map<string, { period: number; newest: Shortlist<Sample> }>();
  const routeNameOf = routeNamer();
  let history: History;
  const keyOf = (route: Work, period: number): string => `${period >= history.boundaryOf(route.app)} ${workKey(route)}`;

  function add(request: TelemetryRecord, queries: number): void {
    const [app, time] = [appOf(request), endOf(request)];
    const period = history.periodOf(app, time);
    const key = keyOf({ app, name: routeNameOf(request) }, period);
    let side = sides.get(key);
    if (side ? period > side.period : sides.size < 2 * MAX_WORKS) {
      sides.set(key, side = { period, newest: shortlist(NEWEST_REQUESTS, newestFirst) });
    }
    if (side?.period === period) side.newest.add({ time, traceId: request.traceId, queries });
  }

  return {
    prepare(known) {
      history = known;
      return [];
    },
    visitNewest(trace) {
      if (history.boundaries.length === 0) return;
      const counts = queriesByRequest(trace);
      for (const event of trace.events) if (isRequest(event) && !isUnmatched(event)) add(event, counts.get(event) ?? 0);
    },
    mostIn: (route, period) =>
      Math.max(0, ...sides.get(keyOf(route, period))?.newest.items().map(({ queries }) => queries) ?? []),
  };
}

/** Which of a route's figures differ by more than chance would make them. */
export function changedFigures({ before, after }: RouteChange): ("errors" | "p95" | "queries")[] {
  const [faster, slower] = [before.p95, after.p95].sort((a, b) => a - b);
  const errorShareChange = Math.abs(before.errors / before.count - after.errors / after.count);
  const changes = {
    errors: before.errors > 0 !== after.errors > 0 || errorShareChange >= MIN_ERROR_SHARE_CHANGE,
    p95: slower >= MIN_P95_FACTOR * faster && slower - faster >= MIN_P95_CHANGE_MS,
    queries: before.queries !== after.queries,
  };
  return (["errors", "p95", "queries"] as const).filter((figure) => changes[figure]);
}

/** Those with the most figures changed come first. */
export function routeChanges(runs: RunTable, queries: QueryCounter, { route, app }: Filter): RouteChange[] {
  const isAsked = recordMatcher({ route, app });
  const changes = [...runs.values()].flatMap((work): RouteChange[] => {
    const { name, app, before, after } = work;
    if (!before || !after || !isAsked(after.newest) && !isAsked(before.newest)) return [];
    const sideOf = ({ period, count, errors, p95 }: Runs): RouteSide => (
      { count, errors, p95, queries: queries.mostIn(work, period) }
    );
    return [{ name, ...app && { app }, before: sideOf(before), after: sideOf(after) }];
  });
  const weightOf = (change: RouteChange): number => changedFigures(change).length;
  return changes.filter(weightOf).sort((a, b) =>
    weightOf(b) - weightOf(a) || compareText(a.name, b.name) || compareText(a.app ?? "", b.app ?? "")
  );
}
