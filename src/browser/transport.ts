/** The SDK's own requests. */

import type { Batch } from "../core/ingest_protocol.ts";
import type { Settings } from "./settings.ts";

/** Browsers let 64 KiB a page outlive it. A delivery in ordinary times takes only this much of that. */
const EVERYDAY_KEEPALIVE_BYTES = 16_000;
const KEEPALIVE_BYTES = 65_536;

/** One request. */
export interface Parcel {
  url: string;
  body: BlobPart;
  headers?: Record<string, string>;
}

export interface Delivery {
  outcome: "delivered" | "retry" | "refused";
  /** The answer's body. */
  text?: string;
}

/** Turns lines into requests. */
export interface Packer {
  /** Each request, with the lines that it carries. */
  pack(lines: string[]): [Parcel, string[]][];
  /** How many times larger than its lines a request may be. */
  growth: number;
}

export interface Transport {
  /** Never rejects. With `isLeaving`, the request outlives the page if it fits. */
  post(parcel: Parcel, isLeaving?: boolean): Promise<Delivery>;
  /** A request to the ingest, from lines of JSON. */
  toIngest(field: "events" | "replay", lines: string[]): Parcel;
  /** How many bytes of lines may still be sent by a page that is going away. */
  roomToLeave(): number;
}

export function createTransport(settings: Settings, sessionId: string, warn: (message: string) => void): Transport {
  const { endpoint, serviceName: app, env, serviceVersion: version, apiKey } = settings;
  // Taken before it is patched.
  const plainFetch = fetch;
  let keptAlive = 0;

  return {
    async post({ url, body, headers }, isLeaving) {
      const { size } = new Blob([body]);
      const keepalive = keptAlive + size < (isLeaving ? KEEPALIVE_BYTES : EVERYDAY_KEEPALIVE_BYTES);
      if (keepalive) keptAlive += size;
      try {
        const signal = AbortSignal.timeout(settings.requestTimeoutMs);
        const response = await plainFetch(url, { method: "POST", body, headers, keepalive, signal });
        const text = await response.text();
        if (response.ok) return { outcome: "delivered", text };
        warn(`${url} answered ${response.status} ${text}`);
        return { outcome: [429, 502, 503, 504].includes(response.status) ? "retry" : "refused" };
      } catch (error) {
        // A page that is left is told that this failed, though it goes on. Such a page runs no more timers, and so
        // does not send the records a second time.
        if (keepalive) await new Promise((resolve) => setTimeout(resolve));
        warn(`${url} did not answer: ${error}`);
        return { outcome: "retry" };
      } finally {
        if (keepalive) keptAlive -= size;
      }
    },
    toIngest(field, lines) {
      const head: Batch = { app, env, version, sessionId, apiKey, sentAt: Date.now() };
      return { url: endpoint, body: `${JSON.stringify(head).slice(0, -1)},"${field}":[${lines}]}` };
    },
    // A page that is still visible has its final vitals to come. The rest is for envelopes and the count of losses.
    roomToLeave: () => (document.hidden ? 61_000 : 55_000) - keptAlive,
  };
}
