/** The line of the app's source that a record points to. */

import type { TelemetryRecord } from "../core/records/records.ts";
import { innerErrors } from "./failure_text.ts";
import { endOf, isCall, textOf } from "./record_fields.ts";
import { formatFrame, type Frame, originOf, originOfRecord } from "./stack_frames.ts";

const PLACE = /^(.{1,1000}?):(\d{1,9})(?::(\d{1,9}))?$/;

/** `src/users.ts:41:9` in parts. */
export function splitPlace(place: string): { file: string; line: number; column: number } {
  const [, file = place, line = 0, column = 0] = PLACE.exec(place) ?? [];
  return { file, line: Number(line), column: Number(column) };
}

/** The record's own `site`: the line that began its work, logged it or sent its answer. */
export function recordedSite({ site, attrs }: TelemetryRecord): Frame | undefined {
  const name = textOf(attrs?.function);
  return PLACE.test(textOf(site)) ? { place: textOf(site), functionName: name.includes("<") ? "" : name } : undefined;
}

function frameAt(place: unknown): Frame | undefined {
  return PLACE.test(textOf(place)) ? { place: textOf(place), functionName: "" } : undefined;
}

/** The line that registered a request's route. */
export function routeSite(record: TelemetryRecord | undefined): Frame | undefined {
  return frameAt(record?.routeSite);
}

export function formatRouteSite(site: Frame | undefined): string[] {
  return formatSite(site).map((text) => `the route is ${text}`);
}

/**
 * The second line to look at. For a wait on a pool it took most of the connections that are out. Otherwise it called
 * the function in which the record's `site` lies.
 */
export function otherSiteOf(record: TelemetryRecord): Frame | undefined {
  return frameAt(record.attrs?.heldBy) ?? frameAt(record.caller);
}

export function formatOtherSite(record: TelemetryRecord): string[] {
  const site = otherSiteOf(record);
  if (!site) return [];
  if (!frameAt(record.attrs?.heldBy)) return [`called ${formatFrame(site)}`];
  return [`the connections in use were taken ${site.place === record.site ? "there too" : formatFrame(site)}`];
}

/** Where its exception was thrown, or else its `site`. Someone else's work is known by the line that asked for it. */
export function siteOf(record: TelemetryRecord): Frame | undefined {
  const recorded = recordedSite(record);
  if (recorded && isCall(record)) return recorded;
  return originOfRecord(record) ??
    innerErrors(record.exception).map((inner) => originOf(inner, endOf(record))).find(Boolean) ?? recorded;
}

/** A site as a line of a finding's details, or no line. */
export function formatSite(site: Frame | undefined): string[] {
  return site ? [formatFrame(site)] : [];
}
