/** `run --auto`: prepares the launch, and watches the program's output for what no hook can see. */

import type { Buffer } from "node:buffer";
import { resolve } from "node:path";
import process from "node:process";
import { attempt } from "../../core/attempt.ts";
import { logDirOf } from "../../core/log_location.ts";
import { escapeUnprintable } from "../../query/wording.ts";
import { createTelemetrySync } from "../../create_telemetry.ts";
import { fileSink } from "../../sinks/file_sink.ts";
import type { Options } from "../options.ts";
import { warn } from "../terminal.ts";
import { watchFailedStarts } from "./failed_starts.ts";
import type { Launch } from "./launch.ts";
import { watchLog } from "./log_watch.ts";
import { LAUNCH_PARTS } from "./parts.ts";
import { scriptsOf } from "./scripts.ts";
import { watchForSilence } from "./unreached.ts";

export interface AutoRun extends Pick<Launch, "command" | "env"> {
  /** Gives what takes the chunks of one stream of the process with this id. */
  observer(pid: number): (chunk: Buffer) => void;
  /** `end` is the program's exit code, the signal that ended it, or why it could not be started. */
  finish(end: number | string | Error): Promise<void>;
}

export async function prepareAutoRun(options: Options, command: string[]): Promise<AutoRun> {
  const logDir = resolve(logDirOf({ logDir: options.logDir as string | undefined }));
  const maxSize = options.maxSize as number | undefined;
  const telemetry = createTelemetrySync({ sinks: [fileSink({ logDir, maxSize })] });
  const notes = new Map<string, Promise<void>>();
  const cleanUps: (() => unknown)[] = [];

  const launch: Launch = {
    command: [...command],
    env: { ...process.env, AGENT_TELEMETRY_DIR: logDir, AGENT_TELEMETRY_ROOT: process.cwd() },
    logDir,
    maxSize,
    scripts: scriptsOf(command, process.cwd()),
    note: (text) => void (notes.has(text) || notes.set(text, warn(escapeUnprintable(text)))),
    write(record) {
      telemetry.emit(record as never);
      telemetry.flush();
    },
    onEnd: (cleanUp) => void cleanUps.push(cleanUp),
  };

  async function runStep(step: () => unknown): Promise<void> {
    try {
      await step();
    } catch (error) {
      launch.note(`A part of --auto failed, and is left out: ${(error as Error)?.message ?? error}`);
    }
  }

  const log = watchLog(logDir);
  for (const part of LAUNCH_PARTS) await runStep(() => part(launch));
  const failedStarts = watchFailedStarts(launch, log);
  const silence = watchForSilence(launch, log);

  return {
    command: launch.command,
    env: launch.env,
    observer(pid) {
      const decoder = new TextDecoder();
      const readFailures = failedStarts.reader(pid);
      return (chunk) =>
        attempt(() => {
          const text = decoder.decode(chunk, { stream: true });
          readFailures(text);
          silence.read(text);
        });
    },
    async finish(end) {
      await runStep(() => failedStarts.finish(end !== 0));
      for (const cleanUp of cleanUps.reverse()) await runStep(cleanUp);
      if (!(end instanceof Error)) silence.finish();
      await Promise.all([telemetry.close(), ...notes.values()]);
    },
  };
}
