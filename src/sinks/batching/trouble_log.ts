/** Turns any number of failures and drops into few diagnostics: one for a cause, and a count now and then. */

import { wallClock } from "../../core/clock.ts";
import { NO_HOST, type SinkHost } from "../../core/sink.ts";
import type { Setback } from "./deliver.ts";

/** Drops are reported at most this often. */
const QUIET_MS = 60_000;
/** A cause is named again only after it has stayed away this long. */
const FORGET_MS = 600_000;

export interface TroubleLog {
  host: SinkHost;
  /** True while a diagnostic is being written, which comes back to the sink that it is about. */
  isReporting: boolean;
  lose(count: number): void;
  blame(setback: Setback): void;
  /** An outage has ended, so what it cost need not wait for the next minute. */
  recover(): void;
  /** Writes a diagnostic if one is due. */
  publish(isClosing?: boolean): void;
}

export function createTroubleLog(sinkName: string): TroubleLog {
  const lastSeen = new Map<number, number>();
  let newCauses: string[] = [];
  let hasFailed = false;
  let lost = 0;
  let quietUntil = 0;

  function report(code: string, message: string): void {
    const count = lost || undefined;
    newCauses = [];
    hasFailed = false;
    lost = 0;
    quietUntil = wallClock() + QUIET_MS;
    log.isReporting = true;
    try {
      // With no other sink, nobody would ever read it.
      const isAlone = log.host.sinkCount === 1;
      (isAlone ? NO_HOST : log.host).report(code, count ? `${message} Records dropped: ${count}.` : message, count);
    } finally {
      log.isReporting = false;
    }
  }

  const log: TroubleLog = {
    host: NO_HOST,
    isReporting: false,
    lose(count) {
      lost += count;
      log.host.drop(count);
    },
    blame({ sort, cause }) {
      if (wallClock() - (lastSeen.get(sort) ?? -Infinity) > FORGET_MS) newCauses.push(cause);
      lastSeen.set(sort, wallClock());
      hasFailed = true;
    },
    recover: () => void (quietUntil = 0),
    publish(isClosing) {
      if (newCauses.length > 0) return report("send_failed", `${sinkName} can't deliver to ${newCauses.join(" ")}`);
      if (lost === 0 || wallClock() < quietUntil && !isClosing) return;
      const why = hasFailed ? "could not deliver everything." : "had a full queue. Raise maxQueueSize, or sample.";
      report("events_dropped", `${sinkName} ${why}`);
    },
  };
  return log;
}
