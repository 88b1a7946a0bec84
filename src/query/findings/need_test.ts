/** Tells in one look at each record that no rule needs a trace, which is so for most. */

import { isFailure } from "../../core/records/is_failure.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { hasNoRoute } from "../names.ts";
import { isRequest, latencyOf, runOf } from "../record_fields.ts";
import type { Need } from "../source.ts";

export function hasOpenJob(events: TelemetryRecord[]): boolean {
  let open: Set<string> | undefined;
  for (const event of events) if (event.kind === "job.start") (open ??= new Set()).add(runOf(event));
  if (!open) return false;
  for (const event of events) if (event.kind === "job.end") open.delete(runOf(event));
  return open.size > 0;
}

/** The test may pass a trace that meets no need, but it never fails one that does. */
export function needTest(needs: Need[]): (events: TelemetryRecord[]) => boolean {
  const leastRecords = Math.min(...needs.map(({ atLeast }) => atLeast ?? Infinity));
  const leastLatency = Math.min(...needs.map(({ latencyOver }) => latencyOver ?? Infinity));
  const wantsFailures = needs.some(({ failed }) => failed);
  const wantsUnmatched = needs.some(({ unmatchedBut }) => unmatchedBut !== undefined);
  const wantsOpenJobs = needs.some(({ unendedFor }) => unendedFor !== undefined);
  const kinds = new Set(needs.flatMap(({ kind, metric, atLeast }) => metric ? "metric" : atLeast ? [] : kind ?? []));

  function isNeeded(record: TelemetryRecord): boolean {
    if (wantsFailures && isFailure(record) || kinds.has(record.kind)) return true;
    return isRequest(record) && (latencyOf(record) > leastLatency || wantsUnmatched && hasNoRoute(record));
  }

  return (events) => events.length >= leastRecords || events.some(isNeeded) || wantsOpenJobs && hasOpenJob(events);
}
