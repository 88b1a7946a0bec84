/** Marks, starts and blocked event loops, and the boundaries that they set, as SQL. */

import type { Filter } from "../filter.ts";
import { appOf, BEGINNING, type History, HISTORY_KINDS, historyBuilder, MAX_HISTORY } from "../history.ts";
import { endOf } from "../record_fields.ts";
import { matchingRows } from "./conditions.ts";
import type { Connection } from "./connection.ts";
import { recordsIn } from "./read_traces.ts";
import { sqlInteger, sqlText } from "./sql_values.ts";

export async function readHistory(db: Connection, { since, until }: Filter): Promise<History> {
  const builder = historyBuilder();
  const rows = matchingRows({ since, until }, `kind IN (${HISTORY_KINDS.map(sqlText).join()})`);
  const sql = `SELECT DISTINCT kind, trace_id, time_ms, sender, sequence, record FROM ${db.table} ${rows}
    ORDER BY time_ms DESC, trace_id DESC LIMIT ${MAX_HISTORY} BY kind`;
  for await (const batch of db.stream(sql)) recordsIn(batch).forEach(builder.add);
  return builder.history();
}

/** The time that `times` has under a row's `key`, or else `otherwise`. */
export function timeByKey(key: string, times: [key: string, time: number][], otherwise: number): string {
  if (times.length === 0) return sqlInteger(otherwise);
  // As text, since an old server's `transform` takes no mix of signed and unsigned numbers.
  const [keys, values] = [0, 1].map((at) => times.map((pair) => sqlText(String(pair[at]))).join());
  return `toInt64(transform(${key}, [${keys}], [${values}], ${sqlText(String(otherwise))}))`;
}

/** The boundary of a row's app. */
export function boundaryOfRow({ boundaries, mark }: History): string {
  const starts = boundaries.filter((record) => record !== mark);
  return timeByKey("app", starts.map((start) => [appOf(start), endOf(start)]), mark ? endOf(mark) : BEGINNING);
}
