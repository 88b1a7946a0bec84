/** The counts behind `summary` and `errors`, and the traces that their rules see. */

import type { Filter } from "../filter.ts";
import type { RunTable } from "../runs.ts";
import type { Survey, SurveyPlan, Trace } from "../source.ts";
import { plural } from "../wording.ts";
import { countBridgedRoutes } from "./bridged_traces.ts";
import { chooseTraces } from "./choose_traces.ts";
import { prewhere } from "./conditions.ts";
import type { Connection } from "./connection.ts";
import { countRoutes } from "./count_routes.ts";
import { countBridgedRuns, countRuns, newestTraces } from "./count_runs.ts";
import { notableTraces } from "./notable_traces.ts";
import { readHistory } from "./read_history.ts";
import { readTraces } from "./read_traces.ts";
import { countTraces, inSelectedTraces, timeRange } from "./selection.ts";

/** A bit for each sequence number counts a row's copies once, in a third of the time that `FINAL` takes. */
async function countEvents(db: Connection, filter: Filter): Promise<number> {
  const [row] = await db.select(`SELECT sum(length(bitmaskToArray(bits))) AS events
    FROM (SELECT groupBitOr(bitShiftLeft(toUInt64(1), bitAnd(sequence, 63))) AS bits
      FROM ${db.table} ${prewhere(inSelectedTraces(db, filter))}
      GROUP BY intHash64(sender) + bitShiftRight(sequence, 6))`);
  return Number(row?.events ?? 0);
}

export async function survey(
  db: Connection,
  filter: Filter,
  visit: (trace: Trace) => void,
  plan: SurveyPlan,
  notes: string[],
): Promise<Survey> {
  const [range, history] = await Promise.all([timeRange(db, filter), readHistory(db, filter)]);
  const needs = plan.prepare(history);

  async function visitTraces(): Promise<void> {
    const shares = await chooseTraces(db, await notableTraces(db, filter, needs, { ...range, history }), notes);
    let partial = 0;
    for await (const trace of readTraces(db, [...shares.keys()], filter)) {
      if (trace.isPartial) partial++;
      visit({ ...trace, standsFor: shares.get(trace.traceId) });
    }
    if (partial > 0) notes.push(`Findings cover only the first records of ${plural(partial, "very large trace")}.`);
  }

  async function readRuns(): Promise<RunTable> {
    const runs: RunTable = plan.skipsRuns ? new Map() : await countRuns(db, filter, history);
    const newest = plan.visitNewest ? await newestTraces(db, filter, history, runs) : [];
    for await (const trace of readTraces(db, newest, filter)) plan.visitNewest!(trace);
    if (plan.skipsRuns || !filter.hasBridgedSpans) return runs;
    const seen = new Set(newest);
    const bridged = await countBridgedRuns(
      db,
      filter,
      history,
      (trace) => seen.has(trace.traceId) || plan.visitNewest?.(trace),
    );
    return new Map([...bridged, ...runs]);
  }

  const [events, traces, routes, runs] = await Promise.all([
    countEvents(db, filter),
    countTraces(db, filter),
    countBridgedRoutes(db, filter, notes).then((routes) => routes ?? countRoutes(db, filter)),
    readRuns(),
    visitTraces(),
  ]);
  return { events, ...traces, ...range, skippedLines: 0, routes, history, runs };
}
