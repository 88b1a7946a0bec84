/** Looks at what the processes of a launch have put in the log. */

import { Buffer } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../../core/attempt.ts";
import { DEFAULT_FILENAME } from "../../core/log_location.ts";
import type { ProcessCrashEvent, ProcessStartEvent } from "../../core/records/process_records.ts";

const TAIL_BYTES = 512 * 1024;

export type ProcessRecord = (ProcessStartEvent | ProcessCrashEvent) & {
  app?: string;
  timestamp: string;
  site?: string;
};

export interface LogWatch {
  /** Whether anything has been written since the launch. */
  hasGrown(): boolean;
  /** The latest starts and crashes since the launch, oldest first. */
  processRecords(): ProcessRecord[];
}

function readTail(path: string): string {
  const fd = openSync(path, "r");
  try {
    const { size } = fstatSync(fd);
    const tail = Buffer.alloc(Math.min(size, TAIL_BYTES));
    return tail.toString("utf8", 0, readSync(fd, tail, 0, tail.length, size - tail.length));
  } finally {
    closeSync(fd);
  }
}

export function watchLog(logDir: string): LogWatch {
  const path = join(logDir, DEFAULT_FILENAME);
  const launchedAt = new Date().toISOString();
  const version = () => attempt(() => `${statSync(path).size} ${statSync(path).mtimeMs}`);
  const atLaunch = version();
  return {
    hasGrown: () => version() !== atLaunch,
    processRecords: () =>
      (attempt(() => readTail(path)) ?? "").split("\n")
        .filter((line) => /^\{"kind":"process\.(start|crash)"/.test(line))
        .flatMap((line): ProcessRecord[] => attempt(() => [JSON.parse(line)]) ?? [])
        .filter(({ timestamp }) => timestamp >= launchedAt),
  };
}
