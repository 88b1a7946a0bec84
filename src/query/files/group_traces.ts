/**
 * Gathers a log's records into whole traces, in bounded memory and whatever their order.
 *
 * A quick first pass counts each trace's records. The second holds a trace only until that many have come, which in a
 * log written in order of time is a moment. When too many traces are open at once, the rest wait for another pass.
 */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { withSpansMapped } from "../bridged_spans.ts";
import type { Trace } from "../source.ts";
import type { LogReader } from "./log_reader.ts";
import { hashOf, traceTable } from "./trace_table.ts";

/** The most records of one trace that are held. A larger trace is handed over in parts. */
export const MAX_TRACE_RECORDS = 50_000;
const MAX_HELD_RECORDS = 100_000;

/** A table entry is a count of records, with a bit that flips in each pass that puts the trace off. */
const PUT_OFF = 2 ** 31;
const DONE = PUT_OFF - 1;

interface Group {
  events: TelemetryRecord[];
  awaited: number;
  reserved: number;
  isPartial: boolean;
}

/** What else the first pass is used for. */
interface FirstPass {
  /** Is shown the records that the pass parses, among which are all marks and all records about a process. */
  add(record: TelemetryRecord): void;
  end(): void;
}

/** A group is one trace, unless two ids have the same hash. */
export function splitByTrace(events: TelemetryRecord[], isPartial = false): Trace[] {
  const traceId = events[0]?.traceId;
  if (events.every((event) => event.traceId === traceId)) return events.length ? [{ traceId, events, isPartial }] : [];
  const traces = new Map<string, Trace>();
  for (const event of events) {
    const { traceId } = event;
    if (!traces.get(traceId)?.events.push(event)) traces.set(traceId, { traceId, events: [event], isPartial });
  }
  return [...traces.values()];
}

/**
 * Shows `visit` each trace's records that `keep` accepts. Resolves to the number of lines without a record.
 */
export async function groupTraces(
  reader: LogReader,
  keep: (record: TelemetryRecord) => boolean,
  visit: (trace: Trace) => void,
  maxHeld: number = MAX_HELD_RECORDS,
  firstPass?: FirstPass,
): Promise<number> {
  const table = traceTable();
  const open = new Map<number, Group>();
  let reserved = 0;
  let putOffMark = PUT_OFF;
  let isUnfinished = false;

  // The records of a trace mostly come in a row.
  let latestId: string | undefined;
  let latestHash = 0;
  function hashed(traceId: string): number {
    if (traceId !== latestId) latestHash = hashOf(latestId = traceId);
    return latestHash;
  }

  function count(traceId: string): false {
    const hash = hashed(traceId);
    table.set(hash, table.get(hash) + 1);
    return false;
  }

  /** The trace's group, unless it is done or has to wait for the next pass. */
  function admit(hash: number): Group | undefined {
    let group = open.get(hash);
    if (group) return group;
    const entry = table.get(hash);
    const awaited = entry % PUT_OFF;
    if (awaited === DONE || entry - awaited === putOffMark) return undefined;
    const needed = Math.min(awaited, MAX_TRACE_RECORDS);
    if (awaited > 1 && reserved > 0 && reserved + needed > maxHeld) {
      table.set(hash, awaited + putOffMark);
      isUnfinished = true;
      return undefined;
    }
    reserved += needed;
    open.set(hash, group = { events: [], awaited, reserved: needed, isPartial: awaited > MAX_TRACE_RECORDS });
    return group;
  }

  function handOver(group: Group): void {
    for (const trace of splitByTrace(group.events, group.isPartial)) visit(withSpansMapped(trace));
    group.events = [];
  }

  function close(group: Group, hash: number): void {
    open.delete(hash);
    reserved -= group.reserved;
    table.set(hash, DONE);
    handOver(group);
  }

  function add(record: TelemetryRecord): void {
    const hash = hashed(record.traceId);
    let group = open.get(hash);
    // A trace of one record need not be opened. Millions of those through the map would fill the heap with its tables.
    if (!group && table.get(hash) === 1) {
      table.set(hash, DONE);
      if (keep(record)) visit(withSpansMapped({ traceId: record.traceId, events: [record], isPartial: false }));
      return;
    }
    group ??= admit(hash);
    if (!group) return;
    if (keep(record)) group.events.push(record);
    if (--group.awaited === 0) close(group, hash);
    else if (group.events.length === MAX_TRACE_RECORDS) handOver(group);
  }

  for await (const batch of reader.pass({ wantsTrace: count })) {
    for (const record of batch) {
      count(record.traceId);
      firstPass?.add(record);
    }
  }
  firstPass?.end();

  let skippedLines: number | undefined;
  do {
    isUnfinished = false;
    const wantsTrace = skippedLines === undefined ? undefined : (traceId: string) => !!admit(hashed(traceId));
    for await (const batch of reader.pass({ wantsTrace })) batch.forEach(add);
    // A torn line was counted, but never came.
    open.forEach(close);
    skippedLines ??= reader.skippedLines;
    putOffMark = PUT_OFF - putOffMark;
  } while (isUnfinished);
  return skippedLines;
}
