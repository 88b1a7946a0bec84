/** Reads what is added to a log, through rotation, truncation, and a folder that does not exist yet. */

import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import process from "node:process";
import { setTimeout } from "node:timers/promises";
import { attempt } from "../../core/attempt.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { QueryError } from "../query_error.ts";
import { createDecoder, type Decoder } from "./decoder.ts";
import { identityOf, readAt } from "./inputs.ts";
import { type LineBlocks, lineBlocks } from "./line_blocks.ts";
import { listFiles, splitBackup, STDIN } from "./list_files.ts";
import { streamRecords } from "./stream_records.ts";

const POLL_MS = 100;
const CHUNK_BYTES = 65_536;

/** Polling with the file held open works on every file system, and still reads a file that rotation removed. */
interface Followed {
  fd: number;
  position: number;
  lines: LineBlocks;
  decoder: Decoder;
}

/** A named file's backups are watched too, since it may rotate twice between two looks. */
function pathsAt(place: string): string[] {
  const paths = listFiles(place) ?? [place];
  if (paths[0] !== place || splitBackup(place)[1] > 0) return paths;
  for (let age = 1; fs.existsSync(`${place}.${age}`); age++) paths.unshift(`${place}.${age}`);
  return paths;
}

function* newRecords(file: Followed, buffer: Buffer): Generator<TelemetryRecord[]> {
  if (fs.fstatSync(file.fd).size < file.position) Object.assign(file, { position: 0, lines: lineBlocks() });
  while (true) {
    const chunk = readAt(file.fd, file.position, buffer);
    if (chunk.length === 0) return;
    file.position += chunk.length;
    yield file.lines.push(chunk).flatMap(file.decoder.decode);
  }
}

export async function* follow(places: string[], onReady: () => void): AsyncGenerator<TelemetryRecord[], void> {
  if (places.includes(STDIN)) {
    if (places.length > 1) throw new QueryError("usage", "Standard input can't be followed together with files.");
    onReady();
    return yield* streamRecords(process.stdin);
  }
  const files = new Map<string, Followed>();
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);

  /** Opens the files that are new. */
  function look(fromEnd: boolean): void {
    // A compressed file is an old backup under a new name.
    for (const path of places.flatMap(pathsAt).filter((path) => !path.endsWith(".gz"))) {
      const fd = attempt(() => fs.openSync(path, "r"));
      if (fd === undefined) continue;
      const stats = fs.fstatSync(fd, { bigint: true });
      const identity = identityOf(stats, path);
      const position = fromEnd ? Number(stats.size) : 0;
      if (files.has(identity)) fs.closeSync(fd);
      else files.set(identity, { fd, position, lines: lineBlocks(), decoder: createDecoder() });
    }
  }

  try {
    look(true);
    onReady();
    while (true) {
      await setTimeout(POLL_MS);
      look(false);
      for (const [identity, file] of files) {
        const isRemoved = fs.fstatSync(file.fd).nlink === 0;
        yield* newRecords(file, buffer);
        if (!isRemoved) continue;
        fs.closeSync(file.fd);
        files.delete(identity);
      }
    }
  } finally {
    for (const { fd } of files.values()) fs.closeSync(fd);
  }
}
