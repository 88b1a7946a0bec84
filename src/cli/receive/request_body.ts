/** Reads requests' bodies, within one bound on the memory that all of them take. */

import { Buffer } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { gunzipSync } from "node:zlib";
import { Refusal } from "./refusal.ts";

const MAX_BODY_BYTES = 20 * 1024 * 1024;
/** What the uploads in progress may hold together. */
const MAX_HELD_BYTES = 3 * MAX_BODY_BYTES;

const tooLarge = (): Refusal => new Refusal(413, "The body is over 20 MB once unpacked. Send smaller batches.");

/** Rejects with a `Refusal` as soon as there is a reason, without waiting for the rest. */
export type ReadBody = (request: IncomingMessage) => Promise<Buffer>;

/** It stops at the limit, so a small body that unpacks to gigabytes costs no more than one of that size. */
export function unpack(body: Buffer, request: IncomingMessage): Buffer {
  if (!isPacked(request)) return body;
  try {
    const unpacked = gunzipSync(body, { maxOutputLength: MAX_BODY_BYTES });
    if (unpacked.length <= MAX_BODY_BYTES) return unpacked;
  } catch (error) {
    if (!(error instanceof RangeError)) throw new Refusal(400, "The body is no valid gzip.");
  }
  throw tooLarge();
}

function isPacked({ headers }: IncomingMessage): boolean {
  const encoding = headers["content-encoding"]?.trim().toLowerCase() || "identity";
  if (encoding !== "identity" && encoding !== "gzip") {
    throw new Refusal(415, "Content-Encoding must be gzip, or absent.");
  }
  return encoding === "gzip";
}

export function createBodyReader(): ReadBody {
  let heldBytes = 0;

  return (request) =>
    new Promise((resolve, reject) => {
      isPacked(request);
      if (Number(request.headers["content-length"]) > MAX_BODY_BYTES) throw tooLarge();
      let chunks: Buffer[] | undefined = [];
      let size = 0;

      function finish(refusal?: Refusal): void {
        if (!chunks) return;
        if (refusal) reject(refusal);
        else resolve(Buffer.concat(chunks));
        heldBytes -= size;
        chunks = undefined;
      }

      request.on("data", (chunk: Buffer) => {
        if (!chunks) return;
        chunks.push(chunk);
        size += chunk.length;
        heldBytes += chunk.length;
        if (size > MAX_BODY_BYTES) finish(tooLarge());
        else if (heldBytes > MAX_HELD_BYTES) finish(new Refusal(503, "Too much is arriving at once. Try again."));
      });
      const breakOff = (): void => finish(new Refusal(400, "The body broke off."));
      request.on("end", finish).on("error", breakOff).on("close", breakOff);
    });
}
