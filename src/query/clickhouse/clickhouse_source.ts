/** A ClickHouse table as a source. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import type { Filter } from "../filter.ts";
import { QueryError } from "../query_error.ts";
import type { Source } from "../source.ts";
import { noticeBridgedSpans } from "./bridged_traces.ts";
import { connect } from "./connection.ts";
import { lastTrace, listTraces } from "./list_traces.ts";
import { follow, records, search } from "./read_records.ts";
import { findTraces } from "./read_traces.ts";
import { survey } from "./survey.ts";
import { askForWholeAnswers } from "./whole_answers.ts";

export function clickhouseSource(address: string, table?: string): Source {
  const db = connect(address, table);
  const notes: string[] = [];

  /** An empty table is an error, as an empty log is: "no failures" would be a false comfort. */
  async function ifFilled<T>(ask: () => Promise<T>): Promise<T> {
    await askForWholeAnswers(db, notes);
    if ((await db.select(`SELECT time_ms FROM ${db.table} LIMIT 1`)).length > 0) return ask();
    throw new QueryError("no_log", `There are no records in ${db.label} yet. Send some with clickhouseSink.`);
  }

  async function* whole(batches: AsyncIterable<TelemetryRecord[]>): AsyncGenerator<TelemetryRecord[], void> {
    await askForWholeAnswers(db, notes);
    yield* batches;
  }

  const forListing = (filter: Filter) => filter.route || filter.kind ? noticeBridgedSpans(db, filter) : filter;

  return {
    notes,
    survey: (filter, visit, plan) =>
      ifFilled(async () => survey(db, await noticeBridgedSpans(db, filter), visit, plan, notes)),
    listTraces: (filter, limit, oldestFirst) =>
      ifFilled(async () => listTraces(db, await forListing(filter), limit, oldestFirst)),
    findTraces: (prefix) => ifFilled(() => findTraces(db, prefix)),
    lastTrace: (filter) => ifFilled(async () => lastTrace(db, await forListing(filter))),
    search: (filter, limit, oldestFirst) => ifFilled(() => search(db, filter, limit, oldestFirst)),
    records: (filter) => whole(records(db, filter)),
    follow: (filter, onReady) => whole(follow(db, filter, onReady)),
    revision: async () => JSON.stringify(await db.select(`SELECT count() AS stored FROM ${db.table}`)),
  };
}
