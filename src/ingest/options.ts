import { checkList, checkOption, checkTypes } from "../core/check_option.ts";
import { isObject } from "../core/records/record_fields.ts";
import type {
  DiagnosticEvent,
  Emitter,
  ExternalCallEvent,
  LogEvent,
  MetricEvent,
  SpanEvent,
} from "../core/records/records.ts";
import { checkKnownOptions } from "../core/warn.ts";
import { checkAdapterOptions } from "../instrument/adapter.ts";
import { isOriginOption } from "./origins.ts";

/** The kinds of record that the ingest takes from a browser. */
export type BrowserEvents = SpanEvent | ExternalCallEvent | LogEvent | MetricEvent | DiagnosticEvent;

/** Where replays go on a platform whose files don't last. */
export interface ReplayStore {
  /** Adds lines of JSON, each ending in a newline, to a visit's replay. `sessionId` is 32 hex digits. */
  append(sessionId: string, lines: string): Promise<void>;
}

/** The options of `createIngestHandler`. */
export interface IngestOptions {
  /** Where the records go. */
  telemetry: Emitter<BrowserEvents>;
  /** Origins beside the ingest's own whose pages may send, such as `https://shop.example`, or `*` for any. */
  allowedOrigins?: readonly string[];
  /** The key that a batch must carry. */
  apiKey?: string;
  /** Maps each app's name to its aliases. With it, other names are refused. */
  apps?: Readonly<Record<string, readonly string[]>>;
  /** The folder for replays. By default `replay` under the telemetry's log directory. */
  replayDir?: string;
  /** Takes the replays instead of a folder. */
  replayStore?: ReplayStore;
}

export function checkIngestOptions(options: IngestOptions): void {
  checkAdapterOptions(options);
  checkKnownOptions(options, "telemetry allowedOrigins apiKey apps replayDir replayStore");
  const { allowedOrigins, apiKey, apps, replayDir, replayStore } = options;
  checkTypes(options, "string", "apiKey", "replayDir");
  checkOption("apiKey", apiKey, !!apiKey, "a key that is not empty");
  checkOption("replayDir", replayDir, !!replayDir, "a folder's path");
  checkList("allowedOrigins", allowedOrigins, isOriginOption, 'origins such as "https://shop.example", with no path');
  checkOption("replayStore", replayStore, typeof replayStore?.append === "function", "{ append(sessionId, lines) }");
  checkOption("apps", apps, isObject(apps), "{ name: [aliases] }");
  for (const [name, aliases] of Object.entries(apps ?? {})) {
    checkList(`apps.${name}`, aliases, (alias) => typeof alias === "string", "names");
  }
}
