/**
 * Records a loop that never ends on Bun and Deno. No other thread may look at the main one there, so the record has no
 * line, and a second thread has to write it.
 */

import type * as Threads from "node:worker_threads";
import { attempt } from "../../core/attempt.ts";
import { generateTraceId } from "../../core/context/ids.ts";
import { builtin } from "../../core/runtime.ts";

/** The places in the memory that the two threads share. */
const BEATS = 0;
const RECORDED_BEAT = 1;
const CHECK_MS = 250;

/** It counts its own checks, so a suspended process adds no time. One that uses no CPU may be paused in a debugger. */
const ALARM = `
  const { shared, file, record, afterMs } = require("node:worker_threads").workerData;
  const cpuMs = () => require("node:process").cpuUsage().user / 1000;
  let beats, stalledMs, cpuMsBefore;
  setInterval(() => {
    if (beats !== (beats = Atomics.load(shared, ${BEATS}))) return void ([stalledMs, cpuMsBefore] = [0, cpuMs()]);
    stalledMs += ${CHECK_MS};
    if (stalledMs < afterMs || cpuMs() - cpuMsBefore < stalledMs / 20) return;
    if (Atomics.exchange(shared, ${RECORDED_BEAT}, beats) === beats) return;
    const traceId = record.traceId + (beats >>> 0).toString(16).padStart(8, "0");
    const line = JSON.stringify({ ...record, traceId, timestamp: new Date().toISOString(), blocked_ms: stalledMs });
    require("node:fs").appendFileSync(file, line + "\\n");
  }, ${CHECK_MS});`;

/** The log that the second thread appends to, and the app's name. */
export interface AlarmLog {
  file: string;
  app: string | undefined;
}

export interface Alarm {
  beat(): void;
  /** The trace that the present stall has been recorded in, if it has. */
  recordedTrace(): string | undefined;
  stop(): void;
}

export function startAlarm({ file, app }: AlarmLog, afterMs: number): Alarm {
  const shared = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  shared[RECORDED_BEAT] = -1;
  // The number of the beat completes the id, so that both threads know it.
  const record = { kind: "process.blocked", traceId: generateTraceId().slice(8), app, attrs: { ongoing: true } };
  const { Worker } = builtin<typeof Threads>("worker_threads")!;
  const worker = new Worker(ALARM, { eval: true, workerData: { shared, file, record, afterMs }, env: {} });
  worker.on("error", () => {}).unref();
  return {
    beat: () => void Atomics.add(shared, BEATS, 1),
    recordedTrace() {
      const beats = Atomics.load(shared, BEATS);
      if (Atomics.load(shared, RECORDED_BEAT) !== beats) return undefined;
      return record.traceId + (beats >>> 0).toString(16).padStart(8, "0");
    },
    stop: () => void attempt(() => worker.terminate()),
  };
}
