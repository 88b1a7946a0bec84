/** Finds our own record of work that the app's OpenTelemetry has traced too: its twin. They share no id. */

import { endOf, isSpan, startOf, textOf } from "../../core/records/record_fields.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";

/** How far apart two records of the same work may lie. Two spans of it overlap, but a log has no duration. */
const SPAN_SLACK_MS = 50;
const LOG_SLACK_MS = 1000;
/** A span arrives within seconds of its end, or is held for a while at most. */
const KEEP_MS = 90_000;
const MAX_RECORDS = 100_000;
/** Libraries print a log's values each in their own way, but the first words are the same. */
const OPENING_WORDS = /^\W*([a-z ]{0,24})/i;

interface Candidate {
  record: TelemetryRecord;
  start: number;
  end: number;
}

export interface Twins {
  /** Adds records from the log. */
  add(records: TelemetryRecord[]): void;
  /** The twin of a received record, within `traceId` if that is given. Each record is the twin of one other. */
  take(received: TelemetryRecord, traceId?: string): TelemetryRecord | undefined;
}

/** Equal for two records of the same work. It is absent for the kinds that no hook records. */
function keyOf(record: TelemetryRecord): string | undefined {
  switch (record.kind) {
    case "http.request":
      // Both read the same `traceparent`. A service behind a proxy that we trace has the same path, but another parent.
      return `request ${record.method} ${record.path} ${textOf(record.parentSpanId)}`;
    case "external.call":
      return `call ${record.operation}`;
    case "db.query":
      // An ORM's record has names of its own, and stands for its driver's queries.
      return record.provider === "prisma" ? "orm" : `query ${record.provider} ${record.operation}`;
    case "log":
      return `log ${OPENING_WORDS.exec(textOf(record.message))![1].trim()}`;
  }
}

/** An error that our record of a request holds also arrives as a log: from Deno itself, or from each layer it passed. */
function thrownKeyOf({ exception }: TelemetryRecord): string | undefined {
  return exception?.message ? `thrown ${exception.message}` : undefined;
}

function candidateOf(record: TelemetryRecord): Candidate {
  const end = endOf(record);
  return { record, start: isSpan(record) ? startOf(record, end) : end, end };
}

/** The place of the candidate that overlaps `wanted` and lies closest to it, or -1. */
function nearest(list: Candidate[], wanted: Candidate, traceId: string | undefined): number {
  const distanceTo = ({ start, end }: Candidate): number => Math.abs(start - wanted.start) + Math.abs(end - wanted.end);
  const slack = isSpan(wanted.record) ? SPAN_SLACK_MS : LOG_SLACK_MS;
  let best = -1;
  list.forEach((candidate, at) => {
    if (candidate.start > wanted.end + slack || candidate.end < wanted.start - slack) return;
    if (traceId !== undefined && candidate.record.traceId !== traceId) return;
    if (best < 0 || distanceTo(candidate) < distanceTo(list[best])) best = at;
  });
  return best;
}

export function createTwins(): Twins {
  const byKey = new Map<string, Candidate[]>();

  function forgetOld(): void {
    const oldest = Date.now() - KEEP_MS;
    const share = Math.ceil(MAX_RECORDS / byKey.size);
    for (const [key, list] of byKey) {
      const kept = list.filter(({ end }) => end >= oldest).slice(-Math.max(share, 1000));
      if (kept.length > 0) byKey.set(key, kept);
      else byKey.delete(key);
    }
  }

  return {
    add(records) {
      for (const record of records) {
        for (const key of [keyOf(record), thrownKeyOf(record)]) {
          if (key && !byKey.get(key)?.push(candidateOf(record))) byKey.set(key, [candidateOf(record)]);
        }
      }
      forgetOld();
    },
    take(received, traceId) {
      const wanted = candidateOf(received);
      const list = byKey.get(keyOf(received) ?? "") ?? [];
      const at = nearest(list, wanted, traceId);
      if (at >= 0) return list.splice(at, 1)[0].record;
      // These may stand for several received records, and so are not used up.
      const sharedKey = received.kind === "db.query"
        ? traceId && "orm"
        : received.kind === "log" && thrownKeyOf(received);
      const shared = byKey.get(sharedKey || "") ?? [];
      return shared[nearest(shared, wanted, traceId)]?.record;
    },
  };
}
