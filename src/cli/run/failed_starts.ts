/** Writes `process.crash` for a failure that the process itself could not record, from what it printed. */

import { dirname, resolve } from "node:path";
import process from "node:process";
import { projectName } from "../../auto/defaults.ts";
import { placeOfFailure, placeOfHeader, withPlace } from "../../auto/process/failure_place.ts";
import { attempt } from "../../core/attempt.ts";
import { siteAt, siteOf } from "../../source/call_site.ts";
import { mapException } from "../../source/source_maps.ts";
import { createReportReader, type FailureReport, type ReportReader } from "./failure_reports.ts";
import type { Launch } from "./launch.ts";
import type { LogWatch, ProcessRecord } from "./log_watch.ts";

/** A process writes its own record before it prints, and a busy machine may pass the print on this much later. */
const SAME_FAILURE_MS = 5000;
/** No process records these itself, so a crash of another name is another failure. */
const LEFT_TO_THIS_SIDE = ["SyntaxError", "CompileError", "OutOfMemory"];
const WHILE_LOADING = /EADDRINUSE|AddrInUse|The requested module|^error: (?!Uncaught)|node:internal\/modules\//m;

function keyOf({ pid, timestamp }: { pid: number; timestamp: string }): string {
  return `${pid} ${timestamp}`;
}

export interface FailedStarts {
  /** Gives what takes the text of one stream. */
  reader(pid: number): (text: string) => void;
  finish(hasFailed: boolean): void;
}

export function watchFailedStarts(launch: Launch, log: LogWatch): FailedStarts {
  const runs = (pattern: RegExp): boolean => launch.scripts.some(({ line }) => pattern.test(line));
  const expected = { deno: runs(/\bdeno\b/), bunHot: runs(/\bbun\b.* --hot\b/), nest: runs(/\bnest start\b/) };
  const folder = launch.scripts.at(-1)!.folder;
  const readers: ReportReader[] = [];
  /** The crashes in the log that a report has been matched with. */
  const accountedFor = new Set<string>();

  function ownRecord({ exception: { name } }: FailureReport, records: ProcessRecord[]): ProcessRecord | undefined {
    const lastStart = records.findLastIndex(({ kind }) => kind === "process.start");
    const own = records.find((record, index) =>
      record.kind === "process.crash" && !accountedFor.has(keyOf(record)) &&
      (index > lastStart || Date.now() - Date.parse(record.timestamp) < SAME_FAILURE_MS) &&
      (!LEFT_TO_THIS_SIDE.includes(name) || record.error === name)
    );
    if (own) accountedFor.add(keyOf(own));
    return own;
  }

  /** An error that Node hands to a callback has no frames, and only the print says which line threw it. */
  function addThrowingLine({ site: known, exception, app, traceId, parentSpanId }: ProcessRecord, excerpt = ""): void {
    const place = !known && placeOfHeader(excerpt);
    const site = place && siteAt(place);
    if (!site || !exception) return;
    const failure = { error: exception.name, exception: mapException(withPlace(exception, place)), site };
    const timestamp = new Date().toISOString();
    launch.write({
      kind: "log",
      timestamp,
      app,
      traceId,
      parentSpanId,
      level: "error",
      message: exception.message,
      ...failure,
    });
  }

  function record(report: FailureReport, commandPid: number): void {
    const records = log.processRecords();
    const own = ownRecord(report, records);
    if (own) return addThrowingLine(own, report.excerpt);
    const place = placeOfFailure(report.text, folder);
    const exception = mapException(place ? withPlace(report.exception, place) : report.exception);
    const site = place ? siteAt(place) : siteOf(report.exception);
    const file = site && resolve(site.replace(/(:\d+)+$/, ""));
    const starts = records.filter(({ kind }) => kind === "process.start");
    const named = launch.env.AGENT_TELEMETRY_APP || (file ? projectName(dirname(file)) : undefined);
    const start = starts.findLast(({ app }) => app === named) ?? starts.at(-1);
    const crash = {
      kind: "process.crash",
      timestamp: new Date().toISOString(),
      app: start?.app ?? named ?? projectName(folder) ?? projectName(process.cwd()),
      pid: start?.pid ?? commandPid,
      error: exception.name,
      exception,
      site,
      attrs: place || WHILE_LOADING.test(report.text) ? { phase: "start" } : undefined,
    };
    accountedFor.add(keyOf(crash));
    launch.write(crash);
  }

  return {
    reader(pid) {
      const reader = createReportReader(expected, (report) => attempt(() => record(report, pid)));
      readers.push(reader);
      return reader.read;
    },
    finish(hasFailed) {
      if (hasFailed) { for (const reader of readers) reader.end(); }
    },
  };
}
