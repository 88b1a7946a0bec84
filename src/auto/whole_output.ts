/**
 * Node writes to a terminal or a file at once, but queues what a pipe can't take yet, and `process.exit()` drops that
 * queue. `run` has put a pipe in their place, so writes to that one are made to wait.
 */

import type * as Fs from "node:fs";
import { attempt } from "../core/attempt.ts";
import { builtin } from "../core/runtime.ts";
import type { Foreign } from "./hook.ts";

/** The first process notes which pipes are those of `run`. On a pipe that nobody reads, a child would wait for ever. */
export const OUTPUT_VARIABLE = "AGENT_TELEMETRY_OUTPUT";

export function keepOutputWhole(process: NodeJS.Process): void {
  const { fstatSync } = builtin<typeof Fs>("fs")!;
  const streams = [["stdout", fstatSync(1)], ["stderr", fstatSync(2)]] as const;
  const relayed = (process.env[OUTPUT_VARIABLE] ??= streams.map(([, { ino }]) => ino).join()).split(",");

  for (const [name, stats] of streams) {
    const original = Object.getOwnPropertyDescriptor(process, name);
    if (!original?.get || !stats.isSocket() || !relayed.includes(String(stats.ino))) continue;
    // Node makes the stream on first use, which takes time.
    let isFirst = true;
    const get = (): unknown => {
      const stream: Foreign = original.get!.call(process);
      if (isFirst) attempt(() => stream._handle.setBlocking(true));
      isFirst = false;
      return stream;
    };
    Object.defineProperty(process, name, { get });
  }
}
