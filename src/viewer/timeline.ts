/** Latency and errors over time. */

import { isFailure } from "../core/records/is_failure.ts";
import { addValue, createDistribution, percentile } from "../query/distribution.ts";
import type { Filter } from "../query/filter.ts";
import { endOf, latencyOf } from "../query/record_fields.ts";
import type { Source, Survey } from "../query/source.ts";
import type { Timeline } from "./api_types.ts";
import { timing } from "./timing.ts";

const MAX_BUCKETS = 60;
/** Each charted request is read from the source, and a database may hold billions. */
const MAX_REQUESTS = 500_000;
const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const ROUND_STEPS = [
  ...[1, 2, 5, 10, 25, 50, 100, 250, 500],
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
];
const KINDS = { request: "http.request", job: "job.end" };

type Period = Pick<Survey, "oldest" | "newest">;

/** The survey's period or, where that has too many requests, as much of its end as should have few enough. */
export function chartedPeriod({ oldest, newest, routes }: Survey): Period {
  const requests = routes.reduce((sum, { count }) => sum + count, 0);
  if (requests <= MAX_REQUESTS) return { oldest, newest };
  return { oldest: Math.floor(newest - (newest - oldest) * MAX_REQUESTS / requests), newest };
}

function stepFor({ oldest, newest }: Period): number {
  const least = (newest - oldest) / (MAX_BUCKETS - 1);
  return ROUND_STEPS.find((step) => step >= least) ?? Math.ceil(least / DAY) * DAY;
}

async function count(source: Source, filter: Filter, period: Period, unit: Timeline["unit"]): Promise<Timeline> {
  const step = stepFor(period);
  const first = Math.floor(period.oldest / step);
  const length = Math.floor(period.newest / step) - first + 1;
  const tallies = Array.from({ length }, () => ({ errors: 0, times: createDistribution() }));
  const since = Math.max(first * step, filter.since ?? -Infinity);
  for await (const batch of source.records({ ...filter, since, kind: KINDS[unit] })) {
    for (const record of batch) {
      // A record that was written after the period was measured has no bucket yet.
      const tally = tallies[Math.floor(endOf(record) / step) - first];
      if (!tally) continue;
      addValue(tally.times, latencyOf(record));
      if (isFailure(record)) tally.errors++;
    }
  }
  const buckets = tallies.map(({ errors, times }, index) => ({
    start: (first + index) * step,
    count: times.count,
    errors,
    p50: timing(percentile(times, 50)),
    p95: timing(percentile(times, 95)),
  }));
  return { unit, step: timing(step), buckets };
}

/** Of the requests in the period or, where there are none, of the jobs. */
export async function timelineOf(source: Source, filter: Filter, period: Period): Promise<Timeline> {
  const isFilled = ({ buckets }: Timeline): boolean => buckets.some((bucket) => bucket.count > 0);
  const requests = await count(source, filter, period, "request");
  if (isFilled(requests)) return requests;
  const jobs = await count(source, filter, period, "job");
  return isFilled(jobs) ? jobs : requests;
}
