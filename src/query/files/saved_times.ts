/** Reads the times that an app or a log drain has written in another form than ours. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { isoTime } from "../record_fields.ts";

/** A count since 1970, from 2001 on. Its number of digits tells seconds from milli-, micro- and nanoseconds. */
const COUNT = /^(\d{10}(?:\d{3}){0,3})(?:\.\d+)?$/;
const MILLISECOND_DIGITS = 13;
const WITHOUT_ZONE = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?$/;
const WITH_ZONE = /^\d{4}-\d\d-\d\d[T ]/;

/** Changes the record in place. Returns what is in doubt, as the end of a sentence about the file. */
export function restoreTime(record: TelemetryRecord): string | undefined {
  const saved: unknown = record.timestamp;
  if (typeof saved === "string" ? saved.endsWith("Z") : typeof saved !== "number") return undefined;
  const text = String(saved);
  const digits = COUNT.exec(text)?.[1].length;
  if (digits) {
    record.timestamp = isoTime(Number(text) * 10 ** (MILLISECOND_DIGITS - digits));
  } else if (WITHOUT_ZONE.test(text)) {
    record.timestamp = `${text.replace(" ", "T")}Z`;
    return "has times without a zone, which are read as UTC.";
  } else if (/\d/.test(text) && !(WITH_ZONE.test(text) && Date.parse(text))) {
    return `has a time that is no ISO date (${JSON.stringify(text.slice(0, 30))}), and may be misread.`;
  }
}
