/**
 * Asks a log what the command `agent-telemetry` asks it, and gives the command's JSON.
 *
 * Each function rejects with an error whose `code` is `usage` (a wrong option), `no_log`, `no_records`, `no_trace` or
 * `unreadable`, and whose message names the way out.
 *
 * @example
 * ```ts
 * import { getTrace, summarize } from "@x/agent-telemetry/query";
 *
 * async function worstTrace() {
 *   const { findings } = await summarize({ since: "15m" });
 *   return findings[0] && await getTrace({ traceId: findings[0].traceId });
 * }
 * ```
 *
 * @module
 */

import type { TelemetryRecord } from "./src/core/records/records.ts";
import { askDiff, askErrors, askSearch, askSummary, askTrace, askTraces } from "./src/query/answers.ts";
import { parseFilter } from "./src/query/filter.ts";
import { openSource } from "./src/query/open_source.ts";
import type {
  Comparison,
  ErrorList,
  GetTraceOptions,
  QueryOptions,
  SearchOptions,
  SearchResult,
  Summary,
  TraceList,
  TraceTree,
} from "./src/query/query_types.ts";

export type * from "./src/query/query_types.ts";
export type {
  Attrs,
  BaseTelemetryEvent,
  ExceptionInfo,
  SpanLink,
  TelemetryRecord,
} from "./src/core/records/records.ts";

/**
 * What is wrong, worst first, and the routes. `limit` (100) bounds the findings.
 *
 * @example
 * ```ts
 * import { summarize } from "@x/agent-telemetry/query";
 * const isHealthy = async () => (await summarize({ from: "logs" })).findings.length === 0;
 * ```
 */
export async function summarize(options: QueryOptions = {}): Promise<Summary> {
  return (await askSummary(openSource(options), options)).json;
}

/**
 * What changed at the boundary, which is the newest mark or start: the findings that are new, gone, untried or still
 * there, and the routes whose failures, p95 or queries changed. `limit` (100) bounds each list of findings.
 *
 * @example
 * ```ts
 * import { compare } from "@x/agent-telemetry/query";
 *
 * async function isFixed() {
 *   const changes = await compare({ from: "logs" });
 *   return changes.new.length + changes.still.length + changes.untried.length === 0;
 * }
 * ```
 */
export async function compare(options: QueryOptions = {}): Promise<Comparison> {
  return (await askDiff(openSource(options), options)).json;
}

/**
 * The newest traces that have a span or a failure, up to `limit` (20).
 *
 * @example
 * ```ts
 * import { listTraces } from "@x/agent-telemetry/query";
 * const slowCheckouts = () => listTraces({ route: "POST /checkout", slowerThan: "500ms" });
 * ```
 */
export async function listTraces(options: QueryOptions = {}): Promise<TraceList> {
  return await askTraces(openSource(options), options);
}

/**
 * One trace as a tree.
 *
 * @example
 * ```ts
 * import { getTrace } from "@x/agent-telemetry/query";
 * const lastFailure = () => getTrace({ traceId: "last", errors: true });
 * ```
 */
export async function getTrace(options: GetTraceOptions = {}): Promise<TraceTree> {
  return (await askTrace(openSource(options), options)).json;
}

/**
 * Failures grouped by root cause, the most frequent first, up to `limit` (100).
 *
 * @example
 * ```ts
 * import { listErrors } from "@x/agent-telemetry/query";
 * const todaysCauses = async () => (await listErrors({ since: "1d" })).groups.map((group) => group.title);
 * ```
 */
export async function listErrors(options: QueryOptions = {}): Promise<ErrorList> {
  return (await askErrors(openSource(options), options)).json;
}

/**
 * The newest records that hold `text` and meet the filters, up to `limit` (20).
 *
 * @example
 * ```ts
 * import { searchEvents } from "@x/agent-telemetry/query";
 * const timeouts = () => searchEvents({ text: "timeout", kind: "external.call" });
 * ```
 */
export async function searchEvents(options: SearchOptions = {}): Promise<SearchResult> {
  return await askSearch(openSource(options), options);
}

/**
 * Streams the records that meet the filters, in the order in which they were written, up to `limit` (all).
 *
 * @example
 * ```ts
 * import { readEvents } from "@x/agent-telemetry/query";
 *
 * async function tokensUsed() {
 *   let tokens = 0;
 *   for await (const call of readEvents({ kind: "llm.call" })) tokens += Number(call.outputTokens ?? 0);
 *   return tokens;
 * }
 * ```
 */
export async function* readEvents(options: SearchOptions = {}): AsyncGenerator<TelemetryRecord, void, undefined> {
  let left = options.limit ?? Infinity;
  for await (const batch of openSource(options).records(parseFilter(options))) {
    for (const record of batch) {
      yield record;
      if (--left === 0) return;
    }
  }
}
