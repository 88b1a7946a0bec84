/**
 * How often each route, job or action of a user ran, on either side of its app's boundary. It is the evidence that a
 * fault is gone, so it counts every record in the asked time, whatever the other filters say.
 */

import { isUnmatched } from "../core/records/grouping.ts";
import { isFailure } from "../core/records/is_failure.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { addValue, createDistribution, type Distribution, percentile } from "./distribution.ts";
import { appOf, BEGINNING, type History } from "./history.ts";
import { groupNameOf } from "./names.ts";
import { endOf, isRequest, isSpan, latencyOf } from "./record_fields.ts";
import { MAX_ROUTES, type RouteNamer, routeNamer } from "./route_table.ts";
import { isAnswered } from "./unanswered.ts";

/** The statuses by which a route says that it can't take what was sent, as opposed to who sent it. */
export const REJECTING_STATUSES = [400, 405, 413, 415, 422];
export const MAX_WORKS = 2 * MAX_ROUTES;

/** Something that can be run again: a route, a job, a page load or a click. */
export interface Work {
  app: string;
  name: string;
}

/** The runs of one work in one period. */
export interface Runs {
  period: number;
  count: number;
  errors: number;
  /** Those that nobody gave up on before an answer began. */
  answered: number;
  /** Those answered that did not fail. */
  succeeded: number;
  rejected: number;
  p95: number;
  newest: TelemetryRecord;
}

export interface WorkRuns extends Work {
  /** Only for a route: the last period before the boundary in which it ran. */
  before?: Runs;
  /** Since the boundary, or in all of a log that has none. */
  after?: Runs;
}

/** By `workKey`. */
export type RunTable = Map<string, WorkRuns>;

export function workKey({ app, name }: Work): string {
  return `${name}\n${app}`;
}

/** Work other than a request that nothing else set off. A page's load hangs under the request for its document. */
function isOtherWork(record: TelemetryRecord): boolean {
  if (record.kind === "job.end") return true;
  return isSpan(record) && (!record.parentSpanId || record.kind === "span" && record.source === "browser");
}

type Counter = Omit<Runs, "p95"> & { times: Distribution; newestTime: number };

function createCounter(period: number, newest: TelemetryRecord): Counter {
  const times = createDistribution();
  return { period, count: 0, errors: 0, answered: 0, succeeded: 0, rejected: 0, times, newest, newestTime: -Infinity };
}

function count(counter: Counter, record: TelemetryRecord, time: number): void {
  const hasFailed = isFailure(record);
  counter.count++;
  if (hasFailed) counter.errors++;
  if (isAnswered(record)) {
    counter.answered++;
    if (!hasFailed) counter.succeeded++;
  }
  if (REJECTING_STATUSES.includes(record.status as number)) counter.rejected++;
  addValue(counter.times, latencyOf(record));
  if (time < counter.newestTime || time === counter.newestTime && record.traceId < counter.newest.traceId) return;
  counter.newest = record;
  counter.newestTime = time;
}

function runsOf(counter: Counter | undefined): Runs | undefined {
  if (!counter) return undefined;
  const { times, newestTime: _, ...counts } = counter;
  return { ...counts, p95: percentile(times, 95) };
}

/** Takes records of any kind, in any order. */
export function runCounter(
  history: History,
  routeNameOf: RouteNamer = routeNamer(),
): { add(record: TelemetryRecord): void; table(): RunTable } {
  type Sides = Work & { boundary: number; before?: Counter; after?: Counter };
  const apps = new Map<string, Map<string, Sides>>();
  const sizes = { routes: 0, others: 0 };

  function sidesOf(app: string, name: string, sort: keyof typeof sizes): Sides | undefined {
    const known = apps.get(app)?.get(name);
    if (known || sizes[sort] >= MAX_WORKS) return known;
    sizes[sort]++;
    const sides = { app, name, boundary: history.boundaryOf(app) };
    apps.set(app, (apps.get(app) ?? new Map()).set(name, sides));
    return sides;
  }

  function addRequest(request: TelemetryRecord, time: number): void {
    const sides = !isUnmatched(request) && sidesOf(appOf(request), routeNameOf(request), "routes");
    if (!sides) return;
    if (time >= sides.boundary) return count(sides.after ??= createCounter(sides.boundary, request), request, time);
    const period = history.periodOf(sides.app, time);
    if (!sides.before || period > sides.before.period) sides.before = createCounter(period, request);
    if (period === sides.before.period) count(sides.before, request, time);
  }

  return {
    add(record) {
      if (isRequest(record)) return addRequest(record, endOf(record));
      if (history.boundaries.length === 0 || !isOtherWork(record)) return;
      const [boundary, time] = [history.boundaryOf(appOf(record)), endOf(record)];
      const sides = boundary > BEGINNING && time >= boundary && sidesOf(appOf(record), groupNameOf(record), "others");
      if (sides) count(sides.after ??= createCounter(boundary, record), record, time);
    },
    table: () =>
      new Map(
        [...apps.values()].flatMap((works) => [...works.values()]).map(({ app, name, before, after }) =>
          [workKey({ app, name }), { app, name, before: runsOf(before), after: runsOf(after) }] as const
        ),
      ),
  };
}
