/** The notable traces to fetch: all of them while they are few, else some of each kind. */

import type { Connection, Row } from "./connection.ts";

const MAX_TRACES = 10_000;
/** Give or take a trace. */
const MAX_RECORDS = 100_000;
const MAX_GROUPS = 2000;

/** Trace ids, each with the number of traces that it stands for. */
type Shares = Map<string, number>;

/** Traces with one signature. */
interface Group {
  traces: number;
  records: number;
  examples: string[];
}

/**
 * The first row is for all of the traces, and lists their ids. Each of the others is for one signature, failures
 * first, and has as examples the newest, the oldest, the slowest, and two that are as good as random.
 */
function countGroups(db: Connection, traces: string): Promise<Row[]> {
  return db.select(`SELECT count() AS traces, sum(records) AS events,
      groupArrayIf(${MAX_TRACES})(trace_id, group_key = 0) AS all_ids,
      [argMax(trace_id, ended), argMin(trace_id, ended), argMax(trace_id, longest), min(trace_id), max(trace_id)] AS ids
    FROM (SELECT *, arrayJoin([toUInt64(0), bitOr(signature, 1)]) AS group_key FROM (${traces}))
    GROUP BY group_key ORDER BY group_key = 0 DESC, max(has_failed) DESC, traces DESC, group_key
    LIMIT ${MAX_GROUPS + 1}`);
}

function groupOf({ traces, events, ids }: Row): Group {
  return { traces: Number(traces), records: Number(events), examples: [...new Set(ids as string[])] };
}

/** Every group gets one example before any gets a second. */
function sample(groups: Group[]): Shares {
  const taken = groups.map((): string[] => []);
  let room = MAX_RECORDS;
  for (let round = 0; groups.some(({ examples }) => round < examples.length); round++) {
    for (const [at, { traces, records, examples }] of groups.entries()) {
      if (round >= examples.length || room <= 0) continue;
      taken[at].push(examples[round]);
      room -= records / traces;
    }
  }
  // Whole shares that add up to the group.
  return new Map(
    groups.flatMap(({ traces }, at) =>
      taken[at].map((traceId, place) => [traceId, Math.ceil((traces - place) / taken[at].length)] as const)
    ),
  );
}

function sampleNote(notable: number, shares: Shares): string {
  const unseen = notable - [...shares.values()].reduce((sum, share) => sum + share, 0);
  return `Findings come from a sample: ${shares.size} of ${notable} notable traces, ` +
    `each counted for those like it${unseen > 0 ? ` (${unseen} rarer ones are left out)` : ""}. ` +
    "Totals and routes are exact. Narrow with --since to read them all.";
}

/** `notable` is the query that `notableTraces` made. */
export async function chooseTraces(db: Connection, notable: string, notes: string[]): Promise<Shares> {
  const [all, ...groups] = await countGroups(db, notable);
  if (!all) return new Map();
  const { traces, records } = groupOf(all);
  if (traces <= MAX_TRACES && records <= MAX_RECORDS) return new Map((all.all_ids as string[]).map((id) => [id, 1]));
  const shares = sample(groups.map(groupOf));
  if (shares.size < traces) notes.push(sampleNote(traces, shares));
  return shares;
}
