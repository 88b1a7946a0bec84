/**
 * What happened to the apps themselves: marks, starts and blocked event loops. A survey learns it before it shows any
 * trace. Marks and an app's starts cut that app's time into periods, and the last cut is its boundary.
 */

import type { TelemetryRecord } from "../core/records/records.ts";
import { compareText, endOf, MAX_TIME } from "./record_fields.ts";
import { shortlist } from "./shortlist.ts";

export const HISTORY_KINDS = ["mark", "process.start", "process.blocked"];
/** Of each kind, only this many of the newest records are kept. */
export const MAX_HISTORY = 10_000;
/** Where the first period begins, and the boundary of an app that has none. */
export const BEGINNING = -MAX_TIME;

export interface History {
  /** The newest mark. */
  mark?: TelemetryRecord;
  /** The newest mark, if it is any app's boundary, and each app's newest start that is later. The newest come first. */
  boundaries: TelemetryRecord[];
  /** In order of time. */
  blocks: TelemetryRecord[];
  boundaryOf(app: string): number;
  /** When the app's period began in which `time` lies. */
  periodOf(app: string, time: number): number;
  /** The app's newest start up to `time`, or `BEGINNING`. */
  startBefore(app: string, time: number): number;
}

export function appOf(record: TelemetryRecord): string {
  return typeof record.app === "string" ? record.app : "";
}

/** How many of the rising `times` are not later than `time`. */
export function countUpTo(times: number[], time: number): number {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function newestUpTo(times: number[] = [], time: number): number {
  return times[countUpTo(times, time) - 1] ?? BEGINNING;
}

function newestFirst(a: TelemetryRecord, b: TelemetryRecord): number {
  return endOf(b) - endOf(a) || compareText(b.traceId, a.traceId);
}

/** A long block is written while it lasts, and again in the same trace if it ends. */
function withoutInterim(blocks: TelemetryRecord[]): TelemetryRecord[] {
  const newest = new Map(blocks.map((block) => [block.traceId, block]));
  return blocks.filter((block) => !block.attrs?.ongoing || newest.get(block.traceId) === block);
}

function historyOf(marks: TelemetryRecord[], starts: TelemetryRecord[], blocks: TelemetryRecord[]): History {
  const markTimes = marks.map(endOf);
  const markTime = markTimes.at(-1) ?? BEGINNING;
  const startTimes = new Map<string, number[]>();
  const newestStarts = new Map<string, TelemetryRecord>();
  for (const start of starts) {
    const app = appOf(start);
    if (!startTimes.get(app)?.push(endOf(start))) startTimes.set(app, [endOf(start)]);
    newestStarts.set(app, start);
  }
  const restarts = [...newestStarts.values()].filter((start) => endOf(start) > markTime).sort(newestFirst);
  const isMarkSuperseded = restarts.length > 0 && restarts.length === newestStarts.size;
  const startBefore = (app: string, time: number): number => newestUpTo(startTimes.get(app), time);
  return {
    mark: marks.at(-1),
    boundaries: isMarkSuperseded ? restarts : [...restarts, ...marks.slice(-1)],
    blocks,
    boundaryOf: (app) => Math.max(markTime, startTimes.get(app)?.at(-1) ?? BEGINNING),
    periodOf: (app, time) => Math.max(newestUpTo(markTimes, time), startBefore(app, time)),
    startBefore,
  };
}

/** Takes records of any kind, in any order. */
export function historyBuilder(): { add(record: TelemetryRecord): void; history(): History } {
  const lists = new Map(HISTORY_KINDS.map((kind) => [kind, shortlist(MAX_HISTORY, newestFirst)]));
  return {
    add(record) {
      const list = lists.get(record.kind);
      if (list && endOf(record)) list.add(record);
    },
    history() {
      const [marks, starts, blocks] = [...lists.values()].map((list) => list.items().toReversed());
      return historyOf(marks, starts, withoutInterim(blocks));
    },
  };
}
