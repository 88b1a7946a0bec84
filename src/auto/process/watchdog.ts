/**
 * Samples a stalled main thread on Node. A second thread notices that the beats have stopped, and has the inspector run
 * a function on top of the main thread's stack. That costs nothing between stalls, and reaches a loop that never ends.
 */

import type * as Threads from "node:worker_threads";
import { attempt } from "../../core/attempt.ts";
import { currentContext } from "../../core/context/context.ts";
import { builtin } from "../../core/runtime.ts";
import { PACKAGE_NAME } from "../../core/version.ts";
import { captureStack, siteAt } from "../../source/call_site.ts";
import { parseFrame, type Position, toPath } from "../../source/frames.ts";
import { ownFile } from "../own_file.ts";
import { requestFields } from "./request_fields.ts";
import type { Sample, Sampler } from "./sampler.ts";

/** The places in the memory that the two threads share. */
const BEATS = 0;
const AWAKE_MS = 1;
const IS_ASKING = 2;
const SAMPLE_KEY = "agent-telemetry.sample";
/** What V8 adds to a function's name, as in `Timeout.save [as _onTimeout]`. */
const ENGINE_WORDS = /^(?:Object|Timeout|Immediate)\.|(?:\w+\.)?<anonymous>|_on(?:Timeout|Immediate)$| \[as .*/g;
const STACK_DEPTH = 60;
/** A stall is told by its first stacks. More would only fill the memory while a loop never ends. */
const MAX_STACKS = 200;

/**
 * The thread's own clock leaves out the time that the whole process was suspended. Each session is closed at once,
 * since an open one makes an exit print "Waiting for the debugger to disconnect".
 */
const WATCHDOG = `
  const { shared, beatMs } = require("node:worker_threads").workerData;
  let beats, missed = 0, last = performance.now();
  setInterval(() => {
    const now = performance.now();
    Atomics.add(shared, ${AWAKE_MS}, Math.min(now - last, 3 * beatMs));
    last = now;
    missed = beats === (beats = Atomics.load(shared, ${BEATS})) ? missed + 1 : 0;
    if (missed < 2 || Atomics.exchange(shared, ${IS_ASKING}, 1)) return;
    const session = new (require("node:inspector").Session)();
    session.connectToMainThread();
    session.post("Runtime.evaluate", { expression: 'globalThis[Symbol.for("${SAMPLE_KEY}")]?.()', silent: true });
    session.disconnect();
  }, beatMs);`;

interface Stack extends Pick<Sample, "ms" | "context" | "request"> {
  text: string;
}

/** The frames under the inspector's own. Those of callers that are only awaiting are not what runs. */
function framesOf(text: string): string[] {
  const lines = text.split("\n");
  const below = lines.findIndex((line) => line.includes("at <anonymous>:1:")) + 1;
  return lines.slice(below).filter((line) => /^\s+at (?!async )/.test(line));
}

function toSamples({ text, ...rest }: Stack): Sample[] {
  const frames = framesOf(text);
  // A thread that was waiting has no frames.
  if (frames.length === 0) return [];
  const sample: Sample = { ...rest, isLoading: frames.some((line) => line.includes("node:internal/modules/")) };
  for (const frame of frames.flatMap((line) => parseFrame(line) ?? [])) {
    const site = siteAt(frame);
    if (site) return [{ ...sample, site, functionName: frame.functionName.replace(ENGINE_WORDS, "") }];
  }
  return [sample];
}

/** Whether the thread was stopped inside this package, whose state may then be half changed. */
function isInOwnCode(text: string): boolean {
  const frames = framesOf(text).flatMap((line) => parseFrame(line) ?? []);
  const isOwn = ({ file }: Position): boolean =>
    toPath(file).startsWith(ownFile("src/")) || file.includes(`/${PACKAGE_NAME}/`);
  const innermost = frames.find((frame) => isOwn(frame) || siteAt(frame));
  return !!innermost && isOwn(innermost);
}

/** `onStall` is called in the middle of a stall that goes on, at moments when it is safe to write a record. */
export function startWatchdog(beatMs: number, onStall: (samples: () => Sample[]) => void): Sampler {
  const shared = new Int32Array(new SharedArrayBuffer(3 * Int32Array.BYTES_PER_ELEMENT));
  const stacks: Stack[] = [];
  let sampledUpTo = 0;

  function takeSample(): void {
    const awakeMs = Atomics.load(shared, AWAKE_MS);
    // The counter wraps around after 24 days.
    const ms = (awakeMs - sampledUpTo) | 0;
    sampledUpTo = awakeMs;
    const text = String(captureStack(STACK_DEPTH).stack);
    if (stacks.length < MAX_STACKS) stacks.push({ ms, text, context: currentContext(), request: requestFields() });
    else stacks[MAX_STACKS - 1].ms += ms;
    // A call into native code is sampled only as it returns, which is no sign that the stall goes on.
    if (ms <= 4 * beatMs && !isInOwnCode(text)) onStall(() => stacks.flatMap(toSamples));
  }

  function onAsked(): void {
    attempt(takeSample);
    Atomics.store(shared, IS_ASKING, 0);
  }

  const { Worker } = builtin<typeof Threads>("worker_threads")!;
  // Without the app's flags and environment, no preload runs in it.
  const options = { eval: true, workerData: { shared, beatMs }, execArgv: [], env: {}, stdout: true, stderr: true };
  const worker = new Worker(WATCHDOG, options).on("error", () => {});
  worker.unref();
  Object.defineProperty(globalThis, Symbol.for(SAMPLE_KEY), { value: onAsked, configurable: true });

  return {
    beat() {
      Atomics.add(shared, BEATS, 1);
      sampledUpTo = Atomics.load(shared, AWAKE_MS);
      stacks.length = 0;
    },
    collect: (_stalledMs, use) => use(stacks.flatMap(toSamples)),
    stop() {
      Reflect.deleteProperty(globalThis, Symbol.for(SAMPLE_KEY));
      attempt(() => worker.terminate());
    },
  };
}
