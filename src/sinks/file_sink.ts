import type * as Fs from "node:fs";
import type * as Path from "node:path";
import { attempt } from "../core/attempt.ts";
import { checkInteger, checkOption, checkTypes } from "../core/check_option.ts";
import { latestTime, wallClock } from "../core/clock.ts";
import { globalState } from "../core/global_state.ts";
import { DEFAULT_FILENAME, logDirOf } from "../core/log_location.ts";
import { backgroundTimeout, builtin, cancelTimeout, mayUseFolder, onExit } from "../core/runtime.ts";
import { attachSink, HOST, type HostedSink, NO_HOST, type Sink } from "../core/sink.ts";
import type { FileSinkOptions } from "../core/telemetry_types.ts";
import { checkKnownOptions } from "../core/warn.ts";
import { consoleSink } from "./console_sink.ts";
import { appendLines, NEWLINE, type Unwritten } from "./rotating_file.ts";

/** The buffer is written when it has this many bytes, or is this old. */
const BATCH_LENGTH = 262_144;
const BATCH_MS = 50;
/** Faults that pass. The console would only be flooded by them, or be on the same disk. */
const DISK_FULL = /^(ENOSPC|EDQUOT|EFBIG)$/;

export const FILE_OPTIONS = "logDir filename maxSize maxBackups";

export function checkFileOptions(options: FileSinkOptions): void {
  const { logDir, filename } = options;
  checkTypes(options, "string", "logDir", "filename");
  checkOption("logDir", logDir, !!logDir, "a folder's path");
  checkOption("filename", filename, /^(?!\.+$)[^/\\]+$/.test(filename!), "a file's name, without a folder");
  if (options.maxSize !== Infinity) checkInteger("maxSize", options.maxSize, 0);
  checkInteger("maxBackups", options.maxBackups, 0);
}

/** The buffers to write when the process ends. All sinks share one set of listeners. */
function unwrittenBuffers(): Set<() => void> {
  const state = globalState();
  if (!state.unwritten) {
    const buffers = state.unwritten = new Set();
    onExit(() => {
      // Later exit listeners may still emit. If the timer fires, the process lived on after all.
      state.exiting = true;
      backgroundTimeout(() => state.exiting = false, 0);
      for (const drain of buffers) drain();
    });
  }
  return state.unwritten;
}

/**
 * Appends records to a file that rotates by size, and that several processes may share. A record is on disk within
 * about 100 ms, and when the process exits. While the file can't be opened, records go to the console.
 *
 * @example
 * ```ts
 * import { createTelemetry, fileSink } from "@x/agent-telemetry";
 * const telemetry = await createTelemetry({ sinks: [fileSink({ logDir: "var/log", maxBackups: 10 })] });
 * ```
 */
export function fileSink(options: FileSinkOptions = {}): Sink {
  checkKnownOptions(options, FILE_OPTIONS);
  checkFileOptions(options);
  const { filename: name = DEFAULT_FILENAME, maxSize = 5_000_000, maxBackups = 3 } = options;
  const fs = builtin<typeof Fs>("fs");
  // Resolved now, so that a later change of the working directory does not move the log.
  const dir = attempt(() => builtin<typeof Path>("path")!.resolve(logDirOf(options))) ?? logDirOf(options);
  const file = fs && mayUseFolder(dir) && { fs, dir, name, maxSize: maxSize || Infinity, maxBackups };
  const state = globalState();
  const buffers = unwrittenBuffers();
  const fallback = consoleSink();

  let host = NO_HOST;
  let buffer = new Uint8Array();
  let length = 0;
  let dueAt = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isFailing = false;
  let lost = 0;

  /** The bytes are valid until the next record. */
  function takeBuffer(): Uint8Array {
    const bytes = buffer.subarray(0, length);
    length = 0;
    cancelTimeout(timer);
    buffers.delete(drain);
    return bytes;
  }

  function print(text: string): void {
    for (const json of text.split("\n")) if (json) attempt(() => fallback.write(json));
  }

  function handleFailure({ bytes, error }: Unwritten): void {
    const text = new TextDecoder().decode(bytes);
    const isFull = DISK_FULL.test(error.code!);
    if (!isFailing) {
      isFailing = true;
      const outcome = isFull ? "are dropped" : "go to the console";
      host.report("file_unwritable", `Can't write ${dir}/${name} (${error.message}). Records ${outcome} meanwhile.`);
      // The report came back into this sink's buffer.
      print(new TextDecoder().decode(takeBuffer()));
    }
    if (!isFull) return print(text);
    const count = text.split("\n").length - 1;
    lost += count;
    host.drop(count);
  }

  function drain(): void {
    if (length === 0) return;
    const bytes = takeBuffer();
    const unwritten = file
      ? appendLines(file, bytes)
      : { bytes, error: new Error("no permission to read and write files") };
    if (unwritten) return handleFailure(unwritten);
    isFailing = false;
    if (lost > 0) {
      const count = lost;
      lost = 0;
      host.report("events_dropped", "Records were dropped while the disk was full.", count);
      drain();
    }
  }

  function takeBytes(bytes: Uint8Array): void {
    if (length === 0) {
      buffers.add(drain);
      dueAt = wallClock() + BATCH_MS;
      timer = attempt(() => backgroundTimeout(drain, BATCH_MS));
    }
    const end = length + bytes.length;
    if (end >= buffer.length) {
      const larger = new Uint8Array(2 * end + 1);
      larger.set(buffer);
      buffer = larger;
    }
    buffer.set(bytes, length);
    buffer[end] = NEWLINE;
    length = end + 1;
    // The time is checked here too, since busy code keeps the timer from firing.
    if (length >= BATCH_LENGTH || latestTime() > dueAt || state.exiting || !file) drain();
  }

  const sink: HostedSink = {
    write: Object.assign((line: string) => takeBytes(new TextEncoder().encode(line)), { takeBytes }),
    flush: () => Promise.resolve(drain()),
    close: () => Promise.resolve(drain()),
    [HOST](given) {
      host = given;
      host.logDir ??= dir;
      attachSink(fallback, host);
    },
  };
  return sink;
}
