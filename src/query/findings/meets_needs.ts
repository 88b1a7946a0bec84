/** Tells in one look at each record that no rule needs a trace, which is so for most. */

import { isFailure } from "../../core/records/is_failure.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { hasNoRoute } from "../names.ts";
import { isRequest, latencyOf, runOf, textOf } from "../record_fields.ts";
import type { Need } from "../source.ts";

export function hasOpenJob(events: TelemetryRecord[]): boolean {
  const starts = events.filter(({ kind }) => kind === "job.start");
  if (starts.length === 0) return false;
  if (starts.length === 1) {
    return !events.some((event) => event.kind === "job.end" && runOf(event) === runOf(starts[0]));
  }
  const ended = new Set(events.filter(({ kind }) => kind === "job.end").map(runOf));
  return starts.some((start) => !ended.has(runOf(start)));
}

/** The test may pass a trace that meets no need, but it never fails one that does. */
export function needTest(needs: Need[]): (events: TelemetryRecord[]) => boolean {
  const leastRecords = Math.min(...needs.map(({ atLeast }) => atLeast ?? Infinity));
  const leastLatency = Math.min(...needs.map(({ latencyOver }) => latencyOver ?? Infinity));
  const wantsFailures = needs.some(({ failed }) => failed);
  const unwantedPaths = needs.flatMap(({ unmatchedBut }) => unmatchedBut ? new RegExp(unmatchedBut, "i") : []);
  const wantsOpenJobs = needs.some(({ unendedFor }) => unendedFor !== undefined);
  const kinds = new Set(needs.flatMap(({ kind, metric, atLeast }) => metric ? "metric" : atLeast ? [] : kind ?? []));

  function isNeeded(record: TelemetryRecord): boolean {
    if (wantsFailures && isFailure(record) || kinds.has(record.kind)) return true;
    if (!isRequest(record)) return false;
    return latencyOf(record) > leastLatency ||
      hasNoRoute(record) && unwantedPaths.some((paths) => !paths.test(textOf(record.path)));
  }

  return (events) => events.length >= leastRecords || events.some(isNeeded) || wantsOpenJobs && hasOpenJob(events);
}
