/** For jobs whose run spans many calls and processes, as those of Inngest and of Workflows do. */

import type { TraceContext } from "../core/context/context.ts";
import { closeSpan, type Fields, markFailed, observe, type OpenSpan, openSpan, runSpan } from "../core/context/span.ts";
import type { Emitter } from "../core/records/records.ts";
import type { JobFields } from "./job.ts";

/** What a run or a step threw, which may be `undefined`. */
export interface Failure {
  error: unknown;
}

const DAY_MS = 86_400_000;
/** By the first letters of the unit's name, with the longer prefixes first. */
const UNITS: [RegExp, number][] = [
  [/^(?:$|ms|milli)/, 1],
  [/^mo/, 30.5 * DAY_MS],
  [/^s/, 1000],
  [/^m/, 60_000],
  [/^h/, 3_600_000],
  [/^d/, DAY_MS],
  [/^w/, 7 * DAY_MS],
  [/^y/, 365.25 * DAY_MS],
];

/** Eight hex digits of a well-mixed hash. It need not be secret, only the same everywhere and for good. */
function hashWord(text: string, seed: number): string {
  let hash = Math.imul(seed, 0x9e3779b1);
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x85ebca6b);
    hash = Math.imul(hash ^ hash >>> 15, 0xc2b2ae35);
    hash ^= hash >>> 13;
  }
  return (hash >>> 0).toString(16).padStart(8, "0");
}

/** The ids of a run's span, and of its trace if it continues none. */
export function idsOfRun(runId: string): { traceId: string; spanId: string } {
  const digits = (...seeds: number[]): string => seeds.map((seed) => hashWord(runId, seed)).join("");
  return { traceId: digits(1, 2, 3, 4), spanId: digits(5, 6) };
}

export function openRun(runId: string, sender: Partial<TraceContext> | undefined): OpenSpan {
  const { traceId, spanId } = idsOfRun(runId);
  return openSpan(sender ?? { traceId }, spanId);
}

/** Runs one attempt at a step. The engine throws on only a copy of its error, so `onError` is told the original. */
export function runStep(
  telemetry: Emitter<never>,
  run: OpenSpan,
  fields: { stepId: string; attempt: unknown },
  work: () => unknown,
  onError: (error: unknown) => void,
): unknown {
  const record: Fields = { kind: "job.step", stepId: fields.stepId };
  if (typeof fields.attempt === "number") record.attempt = fields.attempt;
  const span = openSpan(run.context);
  return runSpan(telemetry, span, record, () => observe(span.context, work, (result) => result, onError));
}

/** Emits `job.end`. The run began at `beganAt`, in milliseconds since 1970, perhaps long before this call. */
export function endRun(
  telemetry: Emitter<never>,
  run: OpenSpan,
  fields: JobFields,
  beganAt: number,
  failure?: Failure,
): void {
  const record: Fields = { kind: "job.end", ...fields };
  if (failure) markFailed(record, failure.error);
  else record.status = "success";
  const age = Date.now() - beganAt;
  if (age > 0) run.startedAt = Math.min(run.startedAt, performance.now() - age);
  closeSpan(telemetry, run, record);
}

/** When a wait ends that is given in milliseconds, as a text such as `2 days`, as a date or as a Temporal value. */
export function dueTimeOf(time: unknown): number {
  const { epochMilliseconds, total } = time as { epochMilliseconds?: number; total?(options: object): number };
  if (epochMilliseconds !== undefined) return epochMilliseconds;
  if (total) {
    return Date.now() + total.call(time, { unit: "milliseconds", relativeTo: new Date().toISOString().slice(0, 10) });
  }
  const [, count, unit] = /^([\d.]+) *([a-z]*)$/.exec(String(time).toLowerCase()) ?? [];
  if (!count) return new Date(time as string).getTime();
  return Date.now() + Number(count) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN);
}
