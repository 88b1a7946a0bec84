/**
 * Sends one route's records, one request at a time: from a timer, and when asked to flush.
 *
 * On Workers a promise or timer belongs to the request that made it. So callers share only plain data here, and one
 * that has to wait for another looks again after a pause of its own.
 */

import { wallClock } from "../../core/clock.ts";
import { generateSpanId } from "../../core/context/ids.ts";
import { backgroundTimeout, isWorkers } from "../../core/runtime.ts";
import type { Deliver, Setback } from "./deliver.ts";
import type { Queued, Route } from "./destination.ts";
import type { Backlog } from "./send_queue.ts";
import type { TroubleLog } from "./trouble_log.ts";

/** This many failures in a row are an outage: it is reported, and a flush gives up. */
const MAX_ATTEMPTS = 4;
/** Under the 29 s that the telemetry waits for a sink, and long enough for a third attempt after two time-outs. */
const FLUSH_DEADLINE_MS = 25_000;
const FIRST_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 5000;
const POLL_MS = 10;
/** A request that is this long past its time-out will never end: its Worker invocation was cancelled. */
const ABANDONED_MS = 1000;

export interface LaneSettings {
  route: Route;
  backlog: Backlog;
  deliver: Deliver;
  trouble: TroubleLog;
  flushIntervalMs: number;
  timeoutMs: number;
  maxBatchRecords: number;
  maxBatchLength: number;
  /** With this many records waiting, the interval is cut short. */
  urgentSize: number;
}

/**
 * What a flush leaves in the queue, of the records that it could not deliver. The others are dropped. `postponed` are
 * those for which the receiver asked to wait past the flush's deadline.
 */
export type Keeps = "all" | "postponed" | "none";

export interface Lane {
  add(record: Queued): void;
  /** Sends the records up to a sequence number. */
  flush(upTo: number, keeps: Keeps): Promise<void>;
}

/** From 0.5 to 1. `Math.random` would fail a page that Next.js is prerendering, as `Date.now` would. */
function drawJitter(): number {
  return 0.5 + parseInt(generateSpanId().slice(-2), 16) / 512;
}

export function createLane(settings: LaneSettings): Lane {
  const { route, backlog, deliver, trouble, flushIntervalMs, timeoutMs, urgentSize } = settings;
  const hasTimers = !isWorkers();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let timerDelay = Infinity;
  let inFlight: { batch: Queued[]; abandonedAt: number } | undefined;
  /** The attempts that have failed in a row, and the last of them. */
  let outage: { attempts: number; setback: Setback; at: number; jitter: number } | undefined;
  let flushes = 0;
  /** Until when a flush is busy retrying, and how far later flushes have left their records to it. */
  let retryingUntil = 0;
  let handedOver = 0;

  /** How long to wait yet, if `attempts` count towards the back-off. The receiver's own wish always counts. */
  function pauseAfter(attempts: number): number {
    if (!outage) return 0;
    const backoff = attempts > 0 ? Math.min(FIRST_BACKOFF_MS * 2 ** (attempts - 1), MAX_BACKOFF_MS) : 0;
    const pause = Math.max(backoff * outage.jitter, outage.setback.retryAfterMs);
    // A clock that was set back must not make it longer.
    return Math.min(pause, outage.at + pause - wallClock());
  }

  async function sendBatch(limitMs: number, isAwaited: boolean): Promise<void> {
    const batch = backlog.take(settings.maxBatchRecords, settings.maxBatchLength);
    const request = inFlight = { batch, abandonedAt: wallClock() + limitMs + ABANDONED_MS };
    const setback = await deliver(route, batch, limitMs, isAwaited);
    if (inFlight !== request) return;
    inFlight = undefined;

    if (setback?.retry) {
      outage = { attempts: (outage?.attempts ?? 0) + 1, setback, at: wallClock(), jitter: drawJitter() };
      if (outage.attempts >= MAX_ATTEMPTS) trouble.blame(setback);
      return backlog.putBack(batch);
    }
    if (outage && outage.attempts >= MAX_ATTEMPTS) trouble.recover();
    outage = undefined;
    if (!setback) return;
    trouble.blame(setback);
    trouble.lose(Math.min(setback.rejected ?? Infinity, batch.length));
  }

  function cancelTimer(): void {
    clearTimeout(timer);
    timerDelay = Infinity;
  }

  /** Sets the timer for the next batch, unless somebody is sending already and will do so afterwards. */
  function schedule(isOverdue = false): void {
    if (!hasTimers || inFlight || flushes > 0 || backlog.size() === 0) return;
    if (outage && timerDelay < Infinity) return;
    const wait = isOverdue || backlog.size() >= urgentSize ? 0 : flushIntervalMs;
    const delay = outage ? Math.max(pauseAfter(outage.attempts), 0) : wait;
    if (delay >= timerDelay) return;
    cancelTimer();
    timerDelay = delay;
    timer = backgroundTimeout(sendInBackground, delay);
  }

  async function sendInBackground(): Promise<void> {
    timerDelay = Infinity;
    // Another route's records may have pushed these out of the queue.
    if (backlog.size() === 0) return;
    const sending = sendBatch(timeoutMs, false);
    const hasMore = backlog.size() > 0;
    await sending;
    // Drops wait for their cause to be known, so that one diagnostic can tell both.
    if (flushes === 0 && (!outage || outage.attempts >= MAX_ATTEMPTS)) trouble.publish();
    schedule(hasMore);
  }

  /** Sends the records up to `upTo`, until the attempts or the time run out. */
  async function drain(upTo: number): Promise<"sent" | "postponed" | "failed"> {
    const deadline = wallClock() + FLUSH_DEADLINE_MS;
    // A flush has attempts of its own, however many have failed before it.
    let earlierAttempts = outage?.attempts ?? 0;

    while (Math.min(backlog.oldest(), inFlight?.batch[0].sequence ?? Infinity) <= Math.max(upTo, handedOver)) {
      if (inFlight && wallClock() > inFlight.abandonedAt) {
        backlog.putBack(inFlight.batch);
        inFlight = undefined;
        continue;
      }
      if (!outage) earlierAttempts = 0;
      else retryingUntil = deadline;
      const attempts = (outage?.attempts ?? 0) - earlierAttempts;
      const pause = inFlight ? POLL_MS : Math.max(pauseAfter(attempts), 0);
      const timeLeft = deadline - wallClock();
      if (attempts >= MAX_ATTEMPTS) return "failed";
      if (pause >= timeLeft) return pauseAfter(0) > 0 ? "postponed" : "failed";
      if (pause > 0) await new Promise((resolve) => setTimeout(resolve, pause));
      else await sendBatch(Math.min(timeoutMs, timeLeft), true);
    }
    return "sent";
  }

  async function flush(upTo: number, keeps: Keeps): Promise<void> {
    // With a flush for each request, a dead receiver would otherwise have hundreds of them waiting.
    if (keeps === "all" && outage && wallClock() < retryingUntil) return void (handedOver = upTo);
    flushes++;
    cancelTimer();
    const outcome = await drain(upTo);
    flushes--;
    retryingUntil = 0;

    if (outcome !== "sent" && outage) trouble.blame(outage.setback);
    const keepsRest = keeps === "all" || keeps === outcome;
    while (!keepsRest && backlog.oldest() <= upTo) trouble.lose(backlog.take(1).length);
    schedule();
  }

  return {
    add(record) {
      backlog.add(record);
      schedule();
    },
    flush,
  };
}
