/** Single records: the newest that match, all that do, and those that arrive. */

import { setTimeout as sleep } from "node:timers/promises";
import type { TelemetryRecord } from "../../core/records/records.ts";
import type { Filter } from "../filter.ts";
import type { SearchResult } from "../query_types.ts";
import { inPeriod, matchingRows } from "./conditions.ts";
import type { Connection } from "./connection.ts";
import { recordsIn, selectRecords } from "./read_traces.ts";
import { sqlInteger } from "./sql_values.ts";

const HOUR_MS = 3_600_000;
const POLL_MS = 1000;
/** A row is stamped when its insert begins, and can be read only when that has ended. */
const OVERLAP_SECONDS = 10;
/** How long `follow` knows a record again, should a retry bring it a second time. */
const MEMORY_SECONDS = 60;
/** Past this many, a list of seconds costs more than it saves. */
const MAX_SECONDS_LISTED = 1000;

/** Counts first, and learns in which seconds the wanted matches are. Only those records are then read and sorted. */
export async function search(
  db: Connection,
  filter: Filter,
  limit: number,
  oldestFirst: boolean,
): Promise<SearchResult> {
  const [counted] = await db.select(`SELECT sum(matches) AS total,
      arraySlice(${oldestFirst ? "arraySort" : "arrayReverseSort"}(groupArray([at, matches])), 1,
        ${sqlInteger(Math.min(limit, 2 ** 31 - 1))}) AS seconds
    FROM (SELECT toUInt64(toUInt32(time)) AS at, count() AS matches
      FROM ${db.table} FINAL ${matchingRows(filter)} GROUP BY at)`);
  const total = Number(counted?.total ?? 0);
  if (total === 0) return { total, events: [] };

  const seconds: number[] = [];
  let missing = limit;
  for (const [second, matches] of counted.seconds as unknown[][]) {
    if (missing > 0) seconds.push(Number(second));
    missing -= Number(matches);
  }
  const order = ["time_ms", "trace_id", "sender", "sequence"].map((name) => oldestFirst ? name : `${name} DESC`);
  const rows = await db.select(`${selectRecords(db)} ${matchingRows(filter, ...inSeconds(seconds))}
    ORDER BY ${order.join(", ")} LIMIT ${sqlInteger(limit)}`);
  return { total, events: recordsIn(oldestFirst ? rows : rows.reverse()) };
}

function startOfHour(second: number): string {
  return `toStartOfHour(toDateTime(${sqlInteger(second)}, 'UTC'))`;
}

/** `seconds` is in order, rising or falling. */
function inSeconds(seconds: number[]): string[] {
  const [first, last] = [seconds[0], seconds.at(-1)!].sort((a, b) => a - b);
  const isListed = seconds.length <= MAX_SECONDS_LISTED;
  return [
    `(toStartOfHour(time) BETWEEN ${startOfHour(first)} AND ${startOfHour(last)})`,
    `(toUInt32(time) ${isListed ? `IN (${seconds.join()})` : `BETWEEN ${first} AND ${last}`})`,
  ];
}

/** In order of time. The server sorts an hour at a time, never the whole table. */
export async function* records(db: Connection, filter: Filter): AsyncGenerator<TelemetryRecord[], void> {
  const hours = await db.select(`SELECT DISTINCT toUInt32(toStartOfHour(time)) AS at
    FROM ${db.table} ${matchingRows({ ...filter, text: undefined })} ORDER BY at`);
  for (const { at } of hours) {
    const matching = matchingRows(filter, `toStartOfHour(time) = ${startOfHour(Number(at))}`);
    const sql = `${selectRecords(db)} ${matching} ORDER BY time_ms, sender, sequence`;
    for await (const rows of db.stream(sql)) yield recordsIn(rows);
  }
}

/** Polls by the time of arrival. It looks among the last hour's records only, which keeps each poll small. */
export async function* follow(
  db: Connection,
  filter: Filter,
  onReady: () => void,
): AsyncGenerator<TelemetryRecord[], void> {
  const seenAt = new Map<string, number>();
  let previous: number | undefined;
  while (true) {
    const [clock] = await db.select("SELECT toUInt32(now()) AS at");
    const now = Number(clock.at);
    const isNew = `toUInt32(received) >= ${sqlInteger((previous ?? now) - OVERLAP_SECONDS)}`;
    const matching = matchingRows(filter, inPeriod({ since: now * 1000 - HOUR_MS }), isNew);
    const sql = `SELECT concat(toString(sender), ' ', toString(sequence)) AS id, record
      FROM ${db.table} ${matching} ORDER BY time_ms, sender, sequence`;
    for await (const rows of db.stream(sql)) {
      const fresh = rows.filter(({ id }) => !seenAt.has(id as string) && seenAt.set(id as string, now));
      if (previous !== undefined) yield recordsIn(fresh);
    }
    if (previous === undefined) onReady();
    previous = now;
    for (const [id, at] of seenAt) {
      if (at >= now - MEMORY_SECONDS) break;
      seenAt.delete(id);
    }
    await sleep(POLL_MS);
  }
}
