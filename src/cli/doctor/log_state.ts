/** Where the log is, and what it says about the apps that write to it. */

import { resolve } from "node:path";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { defaultPlace } from "../../query/files/list_files.ts";
import { parseFilter } from "../../query/filter.ts";
import { openSource } from "../../query/open_source.ts";
import { QueryError } from "../../query/query_error.ts";

export interface AppReport {
  app?: string;
  /** From its newest `process.start`, if it has one. */
  startedAt?: string;
  runtime?: string;
  traced?: string[];
  /** How many records it has of each kind. The page's count as `browser`. */
  kinds: Record<string, number>;
}

export interface LogReport {
  path: string;
  records: number;
  newest?: string;
  apps: AppReport[];
  /** Why it can't be read. */
  trouble?: string;
}

function count(report: AppReport, record: TelemetryRecord): void {
  const kind = record.source === "browser" ? "browser" : String(record.kind);
  report.kinds[kind] = (report.kinds[kind] ?? 0) + 1;
  if (kind !== "process.start") return;
  const { timestamp, runtime, traced } = record as Record<string, unknown>;
  report.startedAt = String(timestamp);
  report.runtime = String(runtime);
  report.traced = [traced ?? []].flat().map(String);
}

export async function reportLog(place: string = defaultPlace()): Promise<LogReport> {
  const report: LogReport = { path: resolve(place), records: 0, apps: [] };
  const apps = new Map<string | undefined, AppReport>();

  function add(record: TelemetryRecord): void {
    const { kind, timestamp } = record;
    const app = typeof record.app === "string" ? record.app : undefined;
    report.records++;
    if (typeof timestamp === "string" && timestamp > (report.newest ?? "")) report.newest = timestamp;
    if (kind === "mark") return;
    if (!apps.has(app)) apps.set(app, { app, kinds: Object.create(null) });
    count(apps.get(app)!, record);
  }

  try {
    for await (const batch of openSource({ from: place }).records(parseFilter({}))) batch.forEach(add);
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    if (error.code !== "no_log" && error.code !== "no_records") report.trouble = error.message;
  }
  return { ...report, apps: [...apps.values()] };
}
