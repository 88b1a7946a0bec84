/** The text of `traces` and `search`. */

import type { SearchOptions, SearchResult, TraceList } from "../query/query_types.ts";
import { formatDuration, plural, word } from "../query/wording.ts";
import { fitItems, sizeOf, wayToMore } from "./budget.ts";
import { recordLine, timeOf } from "./record_text.ts";

/** A day that all the times share is said once. */
function sharedDay(times: string[]): { heading: string; clock(time: string): string } {
  const day = times[0].slice(0, 11);
  if (!day.endsWith("T") || !times.every((time) => time.startsWith(day))) return { heading: "", clock: (time) => time };
  return { heading: `, on ${day.slice(0, -1)} (UTC)`, clock: (time) => time.slice(day.length, -1) };
}

function leftOut(total: number, listed: number, which: string): (shown: number) => string[] {
  return (shown) =>
    shown < total ? [`${total - shown} ${which} not shown: ${wayToMore(shown, listed)}, or filter.`] : [];
}

export function tracesText({ total, traces }: TraceList, { session }: SearchOptions, room: number): string[] {
  if (total === 0) return ["No traces match."];
  const { heading, clock } = sharedDay(traces.map(({ start }) => start));
  const head = `${plural(total, "trace")}, ${session ? "oldest" : "newest"} first${heading}:`;
  const rows = traces.map(({ traceId, name, start, duration_ms, failed, events, hung }) =>
    `${clock(start)} ${word(traceId)} ${name} ${formatDuration(duration_ms)}${
      failed ? " FAILED" : hung ? " HUNG" : ""
    }` +
    (events > 1 ? ` (${events} events)` : "")
  );
  return [head, ...fitItems(rows, room - sizeOf([head]), leftOut(total, rows.length, session ? "later" : "older"))];
}

export function searchText({ total, events }: SearchResult, { session }: SearchOptions, room: number): string[] {
  if (total === 0) return ["No events match."];
  const { heading, clock } = sharedDay(events.map(timeOf));
  const head = `${plural(total, "event")}, oldest first${heading}:`;
  const rows = events.map((event) => recordLine(event, clock(timeOf(event))));
  const rest = leftOut(total, rows.length, session ? "later" : "older");
  // The newest are kept, so the list is fitted from its end.
  if (!session) return [head, ...fitItems(rows.reverse(), room - sizeOf([head]), rest).reverse()];
  return [head, ...fitItems(rows, room - sizeOf([head]), rest)];
}
