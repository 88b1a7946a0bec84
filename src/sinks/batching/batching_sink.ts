/** The sender under every sink that posts its records to a server. */

import { ambientLifetime, isWorkers } from "../../core/runtime.ts";
import { HOST, type HostedSink, type Sink } from "../../core/sink.ts";
import { createDeliver } from "./deliver.ts";
import type { Destination, Route } from "./destination.ts";
import { createLane, type Lane } from "./lane.ts";
import type { BatchingOptions } from "./options.ts";
import { createSendQueue } from "./send_queue.ts";
import { createTroubleLog } from "./trouble_log.ts";

/**
 * Queues records and posts them in batches. A batch that can be retried stays in the queue for as long as it fits.
 * The caller has passed `options` through `checkBatchingOptions`.
 */
export function batchingSink(destination: Destination, options: BatchingOptions): Sink {
  const { flushIntervalMs = 2000, maxQueueSize = 10_000, requestTimeoutMs } = options;
  const { maxBatchRecords, maxBatchLength } = destination;
  const trouble = createTroubleLog(destination.name);
  const deliver = createDeliver(destination);
  const createBacklog = createSendQueue(maxQueueSize, () => trouble.lose(1));
  const lanes = new Map<Route, Lane>();
  let sequence = 0;
  let isClosed = false;

  function addLane(route: Route): Lane {
    const lane = createLane({
      route,
      backlog: createBacklog(),
      deliver,
      trouble,
      flushIntervalMs,
      timeoutMs: requestTimeoutMs ?? route.timeoutMs ?? 10_000,
      maxBatchRecords,
      maxBatchLength,
      urgentSize: Math.min(maxBatchRecords, maxQueueSize / 2),
    });
    lanes.set(route, lane);
    return lane;
  }

  async function flush(): Promise<void> {
    // Where adapters flush after every request, giving up would lose all that a short outage holds back.
    const isEdge = isWorkers() || !!ambientLifetime()?.waitUntil;
    const keeps = isClosed ? "none" : isEdge ? "all" : "postponed";
    await Promise.all([...lanes.values()].map((lane) => lane.flush(sequence, keeps)));
    trouble.publish(isClosed);
  }

  const sink: HostedSink = {
    write(line, context) {
      // Its own diagnostics would only fail in turn, and be counted among the user's records.
      if (trouble.isReporting) return;
      if (isClosed) return trouble.host.drop(1);
      const route = destination.routeOf(line);
      if (!route) return;
      // A record may name another trace than the one that it was written in.
      const traceState = context?.traceState && line.includes(context.traceId) ? context.traceState : undefined;
      (lanes.get(route) ?? addLane(route)).add({ line, sequence: ++sequence, traceState });
    },
    flush,
    close() {
      isClosed = true;
      return flush();
    },
    [HOST]: (host) => trouble.host = host,
  };
  return sink;
}
