/** The bounded queue of records, and when it is sent. */

import type { Fields } from "../core/context/span.ts";
import { backoff, byteLength, countFitting } from "./batching.ts";
import type { Settings } from "./settings.ts";
import type { Packer, Transport } from "./transport.ts";

const MAX_BATCH_BYTES = 500_000;

export interface Queue {
  add(record: Fields): void;
  /** One attempt at all that waits. */
  flush(): Promise<void>;
  /** Sends the most urgent records in a way that outlives the page. With `isGone`, the rest is counted as lost. */
  leave(isGone: boolean): void;
  /** Flushes, and sets no more timers. */
  close(): Promise<void>;
}

/** Failures, then the final vitals, then spans, which other records hang under. */
function urgencyOf(line: string): number {
  const record = JSON.parse(line);
  // Not `isFailure`, which the OTLP part has too, so that bundlers would make it one more file to load.
  if (/error|fatal/.test(record.status ?? record.level)) return 3;
  return /^web_vital_/.test(record.name) ? 2 : Number(!!record.spanId);
}

export function createQueue(settings: Settings, transport: Transport, toLine: (record: Fields) => string): Queue {
  const { otlp, maxQueueSize } = settings;
  let lines: string[] = [];
  let dropped = 0;
  let failures = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isClosed = false;
  let packer: Packer | undefined;
  let flushing: Promise<unknown> = Promise.resolve();

  if (otlp) {
    flushing = import("./otlp_packer.ts").then(({ otlpPacker }) => packer = otlpPacker(otlp), () => {});
  } else {
    packer = { pack: (batch) => [[transport.toIngest("events", batch), batch]], growth: 1 };
  }

  function trimAndSchedule(): void {
    dropped += lines.splice(0, lines.length - maxQueueSize).length;
    if (!isClosed) timer ??= setTimeout(flush, backoff(settings.flushIntervalMs, failures));
  }

  async function send(batch: string[], isLeaving?: boolean): Promise<void> {
    const count = dropped;
    const message = "The browser lost records: its queue was full, they were refused, or the page was left.";
    const report = count ? [toLine({ kind: "diagnostic", code: "events_dropped", message, count })] : [];
    if (batch.length + count === 0) return;
    dropped = 0;
    const deliveries = packer!.pack([...batch, ...report]).map(async ([parcel, carried]) => {
      const { outcome } = await transport.post(parcel, isLeaving);
      if (outcome === "delivered") return true;
      const records = carried.filter((line) => line !== report[0]);
      if (records.length < carried.length) dropped += count;
      if (outcome === "refused") dropped += records.length;
      else {
        lines = [...records, ...lines];
        trimAndSchedule();
      }
    });
    failures = (await Promise.all(deliveries)).every(Boolean) ? 0 : failures + 1;
  }

  async function sendWaiting(): Promise<void> {
    clearTimeout(timer);
    timer = undefined;
    // What is added meanwhile waits for its own turn, so that a busy page can't keep this going.
    let left = lines.length;
    while (packer) {
      const batch = lines.splice(0, countFitting(lines, MAX_BATCH_BYTES) || 1);
      await send(batch);
      left -= batch.length;
      if (failures || left <= 0 || batch.length === 0) break;
    }
    if (lines.length > 0) trimAndSchedule();
  }

  function flush(): Promise<void> {
    return flushing = flushing.then(sendWaiting).catch(() => {});
  }

  return {
    add(record) {
      lines.push(toLine(record));
      trimAndSchedule();
    },
    flush,
    leave(isGone) {
      if (!packer) return;
      let room = transport.roomToLeave() / packer.growth;
      const ranked = lines.map((line) => ({ line, urgency: urgencyOf(line) })).sort((a, b) => b.urgency - a.urgency);
      const batch: string[] = [];
      lines = [];
      for (const { line } of ranked) {
        const size = byteLength(line) + 1;
        (size <= room ? batch : lines).push(line);
        if (size <= room) room -= size;
      }
      if (isGone) dropped += lines.splice(0).length;
      // A page that was only hidden lives to send the rest.
      flushing = Promise.all([flushing, send(batch, true)]);
      if (lines.length > 0) flush();
    },
    close() {
      isClosed = true;
      return flush();
    },
  };
}
