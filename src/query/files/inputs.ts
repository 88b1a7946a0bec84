/** Opens a log as it is at one moment, so that it can be read several times while it grows and rotates. */

import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { QueryError } from "../query_error.ts";
import { quote } from "../wording.ts";
import { listFiles, STDIN } from "./list_files.ts";

/** A pipe is kept in memory up to this size, and in a temporary file from there on. */
const MAX_PIPE_IN_MEMORY = 16 << 20;
const HOW_TO_GET_A_LOG =
  'To get one, start the app with "agent-telemetry run --auto -- <command>" and send it a request. ' +
  'An app that calls createTelemetry() and logs to the console needs "agent-telemetry run -- <command>". ' +
  '"agent-telemetry doctor" says what can be traced here. To read another place, use --from.';

export interface Input {
  name: string;
  size: number;
  /** The bytes from `position` on, as many as fit `buffer`. They may be in that buffer. */
  read(position: number, buffer: Buffer): Buffer;
  close(): void;
}

export function readAt(fd: number, position: number, buffer: Buffer): Buffer {
  return buffer.subarray(0, fs.readSync(fd, buffer, 0, buffer.length, position));
}

/** What tells one file from another, whatever it is called by now. */
export function identityOf(stats: fs.BigIntStats, path: string): string {
  return stats.ino ? `${stats.dev}:${stats.ino}` : path;
}

/** A file with no name, which the system removes however this process ends. */
function openTemporaryFile(): number {
  const path = join(tmpdir(), `agent-telemetry-${crypto.randomUUID()}`);
  const fd = fs.openSync(path, "wx+", 0o600);
  fs.unlinkSync(path);
  return fd;
}

async function spool(name: string, pipe: AsyncIterable<Buffer>): Promise<Input> {
  const chunks: Buffer[] = [];
  let size = 0;
  let fd: number | undefined;
  for await (const chunk of pipe) {
    chunks.push(chunk);
    size += chunk.length;
    if (size <= MAX_PIPE_IN_MEMORY) continue;
    fd ??= openTemporaryFile();
    for (const held of chunks.splice(0)) fs.writeFileSync(fd, held);
  }
  const bytes = Buffer.concat(chunks);
  const read: Input["read"] = (at, buffer) =>
    fd === undefined ? bytes.subarray(at, at + buffer.length) : readAt(fd, at, buffer);
  return { name, size, read, close() {} };
}

/** A pipe can be read once only, and one question may open it twice. */
const pipes = new Map<string, Promise<Input>>();

function openPipe(path: string): Promise<Input> {
  if (!pipes.has(path)) {
    pipes.set(path, path === STDIN ? spool("standard input", process.stdin) : spool(path, fs.createReadStream(path)));
  }
  return pipes.get(path)!;
}

function isPipe(path: string): boolean {
  return path === STDIN || fs.statSync(path, { throwIfNoEntry: false })?.isFile() === false;
}

/** Opens a file, unless it is open already or has been rotated away. */
function openFile(path: string, opened: Map<string, Input>): void {
  try {
    const fd = fs.openSync(path, "r");
    const stats = fs.fstatSync(fd, { bigint: true });
    const identity = identityOf(stats, path);
    if (opened.has(identity)) return fs.closeSync(fd);
    const read: Input["read"] = (position, buffer) => readAt(fd, position, buffer);
    opened.set(identity, { name: path, size: Number(stats.size), read, close: () => fs.closeSync(fd) });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code !== "ENOENT") throw new QueryError("unreadable", `Can't read ${quote(path)}: ${message}`);
  }
}

/** The inputs at `places`, each log's backups before it. The caller closes them. */
export async function openInputs(places: string[]): Promise<Input[]> {
  const opened = new Map<string, Input>();
  try {
    for (const place of places) {
      const paths = listFiles(place);
      if (!paths) throw new QueryError("no_log", `There is no log at ${quote(place)}. ${HOW_TO_GET_A_LOG}`);
      for (const path of paths) {
        if (isPipe(path)) opened.set(path, await openPipe(path));
        else openFile(path, opened);
      }
    }
    const inputs = [...opened.values()];
    if (inputs.some(({ size }) => size > 0)) return inputs;
    const names = places.map((place) => place === STDIN ? "standard input" : quote(place)).join(", ");
    throw new QueryError("no_log", `There are no records in ${names} yet: the log is empty. ${HOW_TO_GET_A_LOG}`);
  } catch (error) {
    for (const input of opened.values()) input.close();
    throw error;
  }
}
