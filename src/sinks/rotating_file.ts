/**
 * Appends whole lines to a file that several processes may write and rotate.
 *
 * Appending takes no lock, since the system keeps each append-mode write in one piece. The file is opened anew for
 * each batch, so one that was rotated, deleted or replaced needs no care. Only rotation takes a lock, and nobody
 * waits for it: while another process holds it, the file grows a little past its size.
 */

import type * as Fs from "node:fs";
import { attempt } from "../core/attempt.ts";
import { wallClock } from "../core/clock.ts";
import { mayUseFolder } from "../core/runtime.ts";

export const NEWLINE = 10;
/** Rotation takes milliseconds, so a lock of this age belongs to a process that died. */
const STALE_LOCK_MS = 10_000;
const IGNORE_HEADING = "# agent-telemetry\n/.gitignore\n";

export interface RotatingFile {
  fs: typeof Fs;
  dir: string;
  name: string;
  maxSize: number;
  maxBackups: number;
  /** The size that this process left it at. While it has that size, its last line is whole. */
  knownSize?: number;
}

/** What {@link appendLines} could not write, and why. */
export interface Unwritten {
  bytes: Uint8Array;
  error: Error & { code?: string };
}

/** The `recursive` option would do, but it asks Deno for leave to read the parents, and spins for ever under `/proc`. */
function makeFolder(fs: typeof Fs, dir: string, mayMakeParent = true): void {
  try {
    fs.mkdirSync(dir);
  } catch (error) {
    const parent = dir.replace(/[/\\][^/\\]*$/, "");
    if (fs.existsSync(dir)) return;
    if ((error as Unwritten["error"]).code !== "ENOENT" || !mayMakeParent || parent === dir) throw error;
    if (mayUseFolder(parent)) makeFolder(fs, parent);
    makeFolder(fs, dir, false);
  }
}

/** Makes the folder, and keeps `patterns` in it out of git. A `.gitignore` that the user wrote is left alone. */
export function prepareFolder(fs: typeof Fs, dir: string, patterns: string): void {
  makeFolder(fs, dir);
  const path = `${dir}/.gitignore`;
  attempt(() => fs.writeFileSync(path, IGNORE_HEADING + patterns, { flag: "wx" }));
  attempt(() => {
    const rules = fs.readFileSync(path, "utf8");
    if (rules.startsWith(IGNORE_HEADING) && !rules.includes(patterns)) fs.appendFileSync(path, patterns);
  });
}

/** Whether the file was moved away, by this process or another. */
function rotate({ fs, maxBackups }: RotatingFile, path: string, full: Fs.Stats): boolean {
  const lock = `${path}.lock`;
  try {
    fs.closeSync(fs.openSync(lock, "wx"));
  } catch {
    if (Math.abs(wallClock() - fs.statSync(lock).mtimeMs) > STALE_LOCK_MS) fs.rmSync(lock, { recursive: true });
    return false;
  }
  try {
    if (fs.statSync(path).ino !== full.ino) return true;
    // Backups move up as far as the first gap, which also heals a rotation that was killed halfway.
    let free = 1;
    while (free < maxBackups && fs.existsSync(`${path}.${free}`)) free++;
    for (; free > 1; free--) fs.renameSync(`${path}.${free - 1}`, `${path}.${free}`);
    if (maxBackups > 0) fs.renameSync(path, `${path}.1`);
    else fs.unlinkSync(path);
    return true;
  } finally {
    fs.unlinkSync(lock);
  }
}

/** Whether a writer died in the middle of the file's last line. */
function endsTorn(fs: typeof Fs, fd: number, size: number): boolean {
  const last = new Uint8Array(1);
  if (!size || !fs.readSync(fd, last, 0, 1, size - 1) || last[0] === NEWLINE) return false;
  // It may be a live process in mid-write instead. Setting the file's times waits for that one, and the size then differs.
  attempt(() => fs.futimesSync(fd, wallClock() / 1000, wallClock() / 1000));
  return fs.fstatSync(fd).size === size;
}

function openForAppending({ fs, dir }: RotatingFile, path: string): number {
  try {
    return fs.openSync(path, "a+");
  } catch {
    makeFolder(fs, dir);
    return fs.openSync(path, "a+");
  }
}

/** Appends `bytes`, which end in a newline, and rotates between lines where needed. It never throws. */
export function appendLines(file: RotatingFile, bytes: Uint8Array): Unwritten | undefined {
  const { fs, dir, name, maxSize } = file;
  const path = `${dir}/${name}`;
  let mayRotate = true;
  try {
    while (bytes.length > 0) {
      const fd = openForAppending(file, path);
      try {
        const stats = fs.fstatSync(fd);
        if (stats.size === 0) prepareFolder(fs, dir, `/${name}\n/${name}.[0-9]*\n/${name}.lock\n`);
        const room = maxSize - stats.size;
        let end = bytes.length;
        if (mayRotate && end > room) end = room > 0 ? bytes.lastIndexOf(NEWLINE, room - 1) + 1 : 0;
        if (end === 0 && stats.size > 0) {
          mayRotate = !!attempt(() => rotate(file, path, stats));
          continue;
        }
        if (stats.size !== file.knownSize && endsTorn(fs, fd, stats.size)) fs.writeSync(fd, "\n");
        // A line longer than `maxSize` gets a file to itself.
        const written = fs.writeSync(fd, bytes, 0, end || bytes.indexOf(NEWLINE) + 1);
        // After a short write the torn line is tried again whole, which brings out the error.
        const whole = bytes.subarray(0, written).lastIndexOf(NEWLINE) + 1;
        if (whole === 0) throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
        file.knownSize = stats.size + whole;
        bytes = bytes.subarray(whole);
      } finally {
        fs.closeSync(fd);
      }
    }
  } catch (error) {
    return { bytes, error: error as Error };
  }
}
