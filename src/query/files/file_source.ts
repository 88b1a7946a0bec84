/** Files, folders and standard input as a source. */

import { isFailure } from "../../core/records/is_failure.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { type Filter, isInPeriod, recordMatcher, traceMatcher } from "../filter.ts";
import { historyBuilder } from "../history.ts";
import type { SearchResult, TraceList } from "../query_types.ts";
import { compareText, endOf, isoTime, isRequest } from "../record_fields.ts";
import { routeNamer, routeTable } from "../route_table.ts";
import { runCounter } from "../runs.ts";
import { shortlist } from "../shortlist.ts";
import type { Source, Survey, SurveyPlan, Trace } from "../source.ts";
import { compareRows, type Extent, extentOf, isListed, rowOf } from "../trace_row.ts";
import { findTraces, guessLastTrace, textShortcut } from "./find_traces.ts";
import { follow } from "./follow.ts";
import { groupTraces } from "./group_traces.ts";
import { openInputs } from "./inputs.ts";
import { defaultPlace } from "./list_files.ts";
import { type LogReader, logReader } from "./log_reader.ts";
import { revisionOfFiles } from "./revision.ts";

/** A trace that may get a row. One that came in parts keeps only the part that began first. */
interface Candidate extends Extent {
  trace: Trace;
  events: number;
  failed: boolean;
}

async function survey(
  reader: LogReader,
  filter: Filter,
  visit: (trace: Trace) => void,
  plan: SurveyPlan,
): Promise<Survey> {
  const totals = { events: 0, traces: 0, failedTraces: 0, oldest: Infinity, newest: 0 };
  const routeNameOf = routeNamer();
  const routes = routeTable(routeNameOf);
  const isSelected = traceMatcher(filter);
  const isAskedRoute = recordMatcher({ route: filter.route, app: filter.app });
  const countedParts = { traces: new Set<string>(), failedTraces: new Set<string>() };

  const builder = historyBuilder();
  let history = builder.history();
  let runs: ReturnType<typeof runCounter> | undefined;
  const firstPass = {
    add: (record: TelemetryRecord) => isInPeriod(record, filter) && builder.add(record),
    end() {
      history = builder.history();
      plan.prepare(history);
      if (!plan.skipsRuns) runs = runCounter(history, routeNameOf);
    },
  };

  function countOnce(name: keyof typeof countedParts, { traceId, isPartial }: Trace): void {
    if (isPartial && countedParts[name].has(traceId)) return;
    if (isPartial) countedParts[name].add(traceId);
    totals[name]++;
  }

  function keep(record: TelemetryRecord): boolean {
    if (!isInPeriod(record, filter)) return false;
    const time = endOf(record);
    if (time > totals.newest) totals.newest = time;
    if (time && time < totals.oldest) totals.oldest = time;
    return true;
  }

  function add(trace: Trace): void {
    const { events } = trace;
    const selected = isSelected(events);
    let hasListed = false;
    let hasFailure = false;
    // One loop, since this runs for every record of the log.
    for (const event of events) {
      runs?.add(event);
      if (!selected) continue;
      hasListed ||= isListed(event);
      hasFailure ||= isFailure(event);
      if (isRequest(event) && isAskedRoute(event)) routes.add(event);
    }
    plan.visitNewest?.(trace);
    if (!selected) return;
    totals.events += events.length;
    if (hasListed) countOnce("traces", trace);
    if (hasFailure) countOnce("failedTraces", trace);
    visit(trace);
  }

  const skippedLines = await groupTraces(reader, keep, add, undefined, firstPass);
  const oldest = Math.min(totals.oldest, totals.newest);
  return { ...totals, oldest, skippedLines, routes: routes.rows(), history, runs: runs?.table() ?? new Map() };
}

function joinParts(a: Candidate, b: Candidate): Candidate {
  const first = a.start <= b.start ? a : b;
  return { ...first, end: Math.max(a.end, b.end), events: a.events + b.events, failed: a.failed || b.failed };
}

async function listTraces(reader: LogReader, filter: Filter, limit: number, oldestFirst: boolean): Promise<TraceList> {
  const best = shortlist<Candidate>(limit, oldestFirst ? (a, b) => compareRows(b, a) : compareRows);
  const inParts = new Map<string, Candidate>();
  const isSelected = traceMatcher(filter);
  let total = 0;
  await groupTraces(reader, (record) => isInPeriod(record, filter), (trace) => {
    const { traceId, events } = trace;
    const earlier = inParts.get(traceId);
    if (!earlier && !(events.some(isListed) && isSelected(events))) return;
    const { start, end } = extentOf(trace);
    const candidate = { traceId, start, end, trace, events: events.length, failed: events.some(isFailure) };
    if (!earlier) total++;
    if (trace.isPartial) inParts.set(traceId, earlier ? joinParts(earlier, candidate) : candidate);
    else best.add(candidate);
  });
  for (const candidate of inParts.values()) best.add(candidate);
  const traces = best.items().map(({ trace, start, end, events, failed }) =>
    trace.isPartial
      ? { ...rowOf(trace), start: isoTime(start), duration_ms: end - start, failed, events }
      : rowOf(trace)
  );
  return { total, traces };
}

async function lastTrace(reader: LogReader, filter: Filter): Promise<Trace | undefined> {
  const guessed = Object.keys(filter).length === 0 && await guessLastTrace(reader);
  if (guessed) return guessed;
  const [last] = (await listTraces(reader, filter, 1, false)).traces;
  return last && (await findTraces(reader, last.traceId))[0];
}

async function search(
  batches: AsyncIterable<TelemetryRecord[]>,
  limit: number,
  oldestFirst: boolean,
): Promise<SearchResult> {
  const direction = oldestFirst ? 1 : -1;
  const best = shortlist<{ time: number; position: number; record: TelemetryRecord }>(
    limit,
    (a, b) =>
      direction * (a.time - b.time || compareText(a.record.traceId, b.record.traceId) || a.position - b.position),
  );
  let total = 0;
  for await (const batch of batches) {
    for (const record of batch) best.add({ time: endOf(record), position: total++, record });
  }
  const events = best.items().map(({ record }) => record);
  return { total, events: oldestFirst ? events : events.reverse() };
}

export function fileSource(from: string[], onProgress?: (fraction: number) => void): Source {
  const notes: string[] = [];
  const places = (): string[] => from.length > 0 ? from : [defaultPlace()];
  const open = async (): Promise<LogReader> => logReader(await openInputs(places()), notes, onProgress);
  const close = ({ inputs }: LogReader): void => inputs.forEach((input) => input.close());

  async function withReader<T>(ask: (reader: LogReader) => Promise<T>): Promise<T> {
    const reader = await open();
    return ask(reader).finally(() => close(reader));
  }

  async function* records(filter: Filter): AsyncGenerator<TelemetryRecord[], void> {
    const reader = await open();
    const matches = recordMatcher(filter);
    try {
      for await (const batch of reader.pass(textShortcut(filter.text ?? filter.session))) yield batch.filter(matches);
    } finally {
      close(reader);
    }
  }

  return {
    notes,
    places,
    records,
    revision: () => Promise.resolve(revisionOfFiles(places())),
    survey: (filter, visit, plan) => withReader((reader) => survey(reader, filter, visit, plan)),
    listTraces: (filter, limit, oldestFirst) => withReader((reader) => listTraces(reader, filter, limit, oldestFirst)),
    findTraces: (prefix) => withReader((reader) => findTraces(reader, prefix)),
    lastTrace: (filter) => withReader((reader) => lastTrace(reader, filter)),
    search: (filter, limit, oldestFirst) => search(records(filter), limit, oldestFirst),
    async *follow(filter, onReady) {
      const matches = recordMatcher(filter);
      for await (const batch of follow(places(), onReady)) yield batch.filter(matches);
    },
  };
}
