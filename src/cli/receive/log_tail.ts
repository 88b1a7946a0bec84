/** Reads what others add to the log, only when asked. */

import { Buffer } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../../core/attempt.ts";
import { DEFAULT_FILENAME } from "../../core/log_location.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { createDecoder } from "../../query/files/decoder.ts";

/** Whatever lies further from a file's end is too old to matter. */
const MAX_READ_BYTES = 5_000_000;

/** Gives a function that returns the records which are new since its last call, or at first the latest ones. */
export function logTail(logDir: string): () => TelemetryRecord[] {
  const current = join(logDir, DEFAULT_FILENAME);
  /** How far each file was read, by its inode, which rotation does not change. */
  let positions = new Map<number, number>();

  function readOn(path: string, reached: Map<number, number>): TelemetryRecord[] {
    const fd = openSync(path, "r");
    try {
      const { ino, size } = fstatSync(fd);
      const known = positions.get(ino) ?? 0;
      const start = Math.max(known > size ? 0 : known, size - MAX_READ_BYTES);
      const bytes = Buffer.alloc(size - start);
      readSync(fd, bytes, 0, bytes.length, start);
      const lines = bytes.subarray(0, bytes.lastIndexOf("\n") + 1);
      reached.set(ino, start + lines.length);
      return lines.length > 0 ? createDecoder().decode(lines) : [];
    } finally {
      closeSync(fd);
    }
  }

  return () => {
    const reached = new Map<number, number>();
    const records = [`${current}.1`, current].flatMap((path) => attempt(() => readOn(path, reached)) ?? []);
    positions = reached;
    return records;
  };
}
