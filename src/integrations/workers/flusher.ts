/**
 * Flushes what an invocation records after its handler has ended. Each flush of a network sink is a subrequest, of
 * which the free plan allows 50, so late records share a few flushes.
 */

import type { Lifetime } from "../../core/runtime.ts";
import { flushInBackground } from "../../instrument/adapter.ts";

export interface Flusher {
  /** What the handler's own flush goes through. */
  lifetime: Lifetime;
  /** Tells that no such flush is to come, as after a constructor. */
  endHandler(): void;
  /** Tells of work that was given to `waitUntil`, and returns what to call when it has ended. */
  beginTask(): () => void;
  /** Tells that a record was written, perhaps by work that no task stands for. */
  noteRecord(): void;
}

/** How long each late flush waits for more records. There are no more flushes than these, and one when tasks end. */
const PAUSES_MS = [200, 1000, 3000, 9000, 27_000];
/** While tasks are running, their end is waited for this long. */
const TASK_PAUSE_MS = 5000;
/** The runtime cancels background work 30 s after the response. */
const LAST_CHANCE_MS = 27_000;

export function createFlusher(telemetry: object, waitUntil: (work: Promise<unknown>) => void): Flusher {
  let handlerFlushedAt: number | undefined;
  let tasks = 0;
  let rounds = 0;
  /** Ends the pause of the flush that is waiting. */
  let flushNow: (() => void) | undefined;

  function flushSoon(): void {
    if (handlerFlushedAt === undefined || flushNow || rounds === PAUSES_MS.length) return;
    const wanted = Math.max(PAUSES_MS[rounds++], tasks > 0 ? TASK_PAUSE_MS : 0);
    const timeLeft = handlerFlushedAt + LAST_CHANCE_MS - Date.now();
    waitUntil(
      new Promise<void>((resolve) => {
        const timer = setTimeout(() => flushNow?.(), timeLeft > 0 ? Math.min(wanted, timeLeft) : PAUSES_MS[0]);
        flushNow = () => {
          clearTimeout(timer);
          flushNow = undefined;
          flushInBackground(telemetry, { waitUntil });
          resolve();
        };
      }),
    );
  }

  function endTask(): void {
    tasks--;
    // The handler's own flush is still to come, and takes these records along.
    if (handlerFlushedAt === undefined) return;
    if (tasks > 0) flushSoon();
    else if (flushNow) flushNow();
    else flushInBackground(telemetry, { waitUntil });
  }

  const endHandler = (): void => void (handlerFlushedAt ??= Date.now());
  return {
    endHandler,
    lifetime: {
      waitUntil(flushing) {
        endHandler();
        waitUntil(flushing);
      },
    },
    beginTask() {
      tasks++;
      return endTask;
    },
    noteRecord: flushSoon,
  };
}
