/** Takes a page's batches, and writes their records and replays. */

import type * as Fs from "node:fs";
import type * as Path from "node:path";
import { attempt } from "../core/attempt.ts";
import { enterContext } from "../core/context/context.ts";
import { describeError } from "../core/records/exception.ts";
import { REPLAY_FOLDER } from "../core/replay_format.ts";
import { builtin, hasDurableFiles, isPermitted, type Lifetime } from "../core/runtime.ts";
import { hostOf } from "../core/sink.ts";
import { emitIn, type Fields } from "../core/context/span.ts";
import { flushInBackground, isTracing } from "../instrument/adapter.ts";
import { canonicalApp, checkKey, createRateLimit } from "./admission.ts";
import { mapPageFrames } from "./page_frames.ts";
import type { IngestOptions } from "./options.ts";
import { corsHeaders, isAllowedOrigin, PREFLIGHT_HEADERS } from "./origins.ts";
import type { Batch, Receipt } from "../core/ingest_protocol.ts";
import { readBatch } from "./read_batch.ts";
import { readJson } from "./read_body.ts";
import { readRecord } from "./read_record.ts";
import { Refusal } from "./refusal.ts";
import { type AppendReplay, replayFolder } from "./replay_folder.ts";
import { replayLines } from "./replay_lines.ts";

export type IngestHandler = (request: Request, ...platform: unknown[]) => Promise<Response>;

/** What the ingest's host knows of the pages that it serves. */
export interface PageKnowledge {
  /** Maps the frames of a stack that came with `record`. They are a client's text, and may name any path. */
  mapStack?(stack: string, record: Fields): string;
  /** Sees each record after its frames are mapped, and may change it. One that gets false is left out. */
  keep?(record: Fields): boolean;
}

/** A smaller difference between two clocks may be the time that the request took. */
const CLOCK_TOLERANCE_MS = 5000;
const INVALID_RECORD = "A browser's record must be a span, call, log, metric or diagnostic, with valid ids and fields.";

function replayTarget({ telemetry, replayDir, replayStore }: IngestOptions): AppendReplay | undefined {
  if (replayStore) {
    return async (sessionId, lines) => {
      await replayStore.append(sessionId, lines);
      return true;
    };
  }
  const logDir = hostOf(telemetry)?.logDir;
  const dir = replayDir ?? (logDir && `${logDir}/${REPLAY_FOLDER}`);
  if (!dir || !hasDurableFiles() || !["read", "write"].every((name) => isPermitted({ name, path: dir }))) {
    return undefined;
  }
  // Resolved now, so that a later change of the working directory does not move the folder.
  return replayFolder(builtin<typeof Fs>("fs")!, builtin<typeof Path>("path")?.resolve(dir) ?? dir);
}

function recordsOf({ events = [], sentAt, env, version, sessionId }: Batch, app: string): Fields[] {
  const now = Date.now();
  const offset = typeof sentAt === "number" && Math.abs(now - sentAt) > CLOCK_TOLERANCE_MS ? now - sentAt : 0;
  return events.flatMap((event) => {
    const record = readRecord(event, offset, now);
    return record
      ? [{ ...record, app, env, version, source: "browser", sessionId: record.sessionId ?? sessionId }]
      : [];
  });
}

export function createIngest(options: IngestOptions, { mapStack, keep }: PageKnowledge): IngestHandler {
  const { telemetry, allowedOrigins = [], apiKey, apps } = options;
  const appendReplay = replayTarget(options);
  const countRequest = createRateLimit();
  let hasStoreFailed = false;

  function emit(record: Fields): void {
    // A browser's error has its message in two places, and `emit` knows only one.
    if (hostOf(telemetry)?.errorDetail === false && record.kind === "log" && record.exception) {
      record.message = describeError(record.exception).name;
    }
    // Outside the ingest request's own context, which a record would otherwise hang under.
    enterContext(undefined, () => emitIn(telemetry, undefined, record));
  }

  /** Whether the SDK should go on recording. */
  async function storeReplay(sessionId: string, lines: string): Promise<boolean> {
    if (!appendReplay || !isTracing({ telemetry, ...hostOf(telemetry) })) return false;
    if (!lines) return true;
    try {
      return await appendReplay(sessionId, lines);
    } catch (error) {
      const { name, code = name } = describeError(error);
      const message = `A replay could not be stored (${code}). Check "replayDir" or "replayStore".`;
      if (!hasStoreFailed) emit({ kind: "diagnostic", code: "replay_store_failed", message });
      hasStoreFailed = true;
      throw new Refusal(503, "The replay could not be stored. Try again later.");
    }
  }

  async function take(request: Request): Promise<Receipt> {
    if (request.method !== "POST") throw new Refusal(405, "The ingest takes only POST.");
    countRequest();
    const body = await readJson(request);
    checkKey(request, body, apiKey);
    const batch = readBatch(body);
    const records = recordsOf(batch, canonicalApp(batch.app, apps));
    const rejected = (batch.events?.length ?? 0) - records.length;
    if (rejected > 0 && records.length === 0) throw new Refusal(400, INVALID_RECORD);
    const replay = await storeReplay(batch.sessionId!, replayLines(batch.replay ?? []));
    for (const record of records) {
      if (mapStack) attempt(() => mapPageFrames(record, (stack) => mapStack(stack, record)));
      if (attempt(() => keep?.(record)) !== false) emit(record);
    }
    if (rejected > 0) emit({ kind: "diagnostic", code: "records_rejected", message: INVALID_RECORD, count: rejected });
    return { accepted: records.length, rejected, replay };
  }

  return async (request, ...platform) => {
    let headers: Record<string, string> = {};
    try {
      if (!isAllowedOrigin(request, allowedOrigins)) {
        throw new Refusal(403, 'This origin may not send here. Add it to the ingest\'s "allowedOrigins".');
      }
      headers = corsHeaders(request, allowedOrigins);
      if (request.method === "OPTIONS") {
        return new Response(null, { status: 204, headers: { ...headers, ...PREFLIGHT_HEADERS } });
      }
      const receipt = await take(request);
      flushInBackground(telemetry, platform.findLast((argument) => (argument as Lifetime)?.waitUntil) as Lifetime);
      return Response.json(receipt, { headers });
    } catch (error) {
      const { status, message } = error instanceof Refusal ? error : new Refusal(400, "The request can't be read.");
      // The rest of a body that was not read would hold up the next request on this connection.
      if (status === 413 || request?.body && !request.bodyUsed) headers.connection = "close";
      if (status === 405) headers.allow = "POST, OPTIONS";
      if (status === 429 || status === 503) headers["retry-after"] = "1";
      return Response.json({ error: message }, { status, headers });
    }
  };
}
