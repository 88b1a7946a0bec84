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
  /** Absent between two looks, where files are not held open. */
  fd: number | undefined;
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

function* newRecords(file: Followed, fd: number, buffer: Buffer): Generator<TelemetryRecord[]> {
  if (fs.fstatSync(fd).size < file.position) Object.assign(file, { position: 0, lines: lineBlocks() });
  while (true) {
    const chunk = readAt(fd, file.position, buffer);
    if (chunk.length === 0) return;
    file.position += chunk.length;
    yield file.lines.push(chunk).flatMap(file.decoder.decode);
  }
}

/** Windows can't rename over an open file, so there `holdsFiles` would stop the rotation. */
export async function* follow(
  places: string[],
  onReady: () => void,
  holdsFiles: boolean = process.platform !== "win32",
): AsyncGenerator<TelemetryRecord[], void> {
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
      const known = files.get(identity);
      if (!known) files.set(identity, { fd, position, lines: lineBlocks(), decoder: createDecoder() });
      else if (known.fd === undefined) known.fd = fd;
      else fs.closeSync(fd);
    }
  }

  function release(file: Followed): void {
    if (file.fd !== undefined) fs.closeSync(file.fd);
    file.fd = undefined;
  }

  try {
    look(true);
    onReady();
    while (true) {
      if (!holdsFiles) files.forEach(release);
      await setTimeout(POLL_MS);
      look(false);
      for (const [identity, file] of files) {
        const { fd } = file;
        // One that is not open may only have been between two names, and would be read twice if it were forgotten.
        if (fd === undefined) continue;
        const isRemoved = fs.fstatSync(fd).nlink === 0;
        yield* newRecords(file, fd, buffer);
        if (!isRemoved) continue;
        release(file);
        files.delete(identity);
      }
    }
  } finally {
    files.forEach(release);
  }
}
