/** In the dev server: turns a Worker's reports into records, with lines of source, and notices requests that hang. */

import { describeAnswer } from "../../../auto/servers/answer.ts";
import type { WatchedRequest } from "../../../auto/servers/open_requests.ts";
import { ownLine, registeringLine } from "../../../auto/servers/own_line.ts";
import { watchPending } from "../../../auto/servers/pending.ts";
import { attempt } from "../../../core/attempt.ts";
import { setBounded } from "../../../core/bounded_map.ts";
import { timestamp } from "../../../core/clock.ts";
import { emitIn, type Fields, type OpenSpan } from "../../../core/context/span.ts";
import type { Emitter, ExceptionInfo } from "../../../core/records/records.ts";
import type { Work } from "../../../instrument/watcher.ts";
import { siteOfText } from "../../../source/call_site.ts";
import { mapException, type MapFinder, mapStack } from "../../../source/source_maps.ts";
import { type AnswerStacks, type Report, REPORT_PREFIX, type SpanIds } from "./reports.ts";

export interface ReportReader {
  /** Takes a line that the Worker printed, and says whether it was a report, which is not to be shown. */
  read(line: unknown): boolean;
  /** Forgets what is in progress. A reload ends it, which is no hang. */
  reset(): void;
}

const PENDING_AFTER_MS = 5000;
const MAX_OPEN = 5000;

function spanOf({ traceId, spanId, parentSpanId }: SpanIds): OpenSpan {
  return { context: { traceId, parentSpanId: spanId }, parentSpanId, startedAt: performance.now() };
}

/** `findMap` gives the maps of the Worker's modules. */
export function createReportReader(telemetry: Emitter<never>, skip: string[], findMap: MapFinder): ReportReader {
  const requests = new Map<string, WatchedRequest>();
  const unanswered = new Set<WatchedRequest>();
  const openWork = new Map<string, Work>();
  const answers = new Map<string, AnswerStacks>();
  const pending = skip.includes("pending") ? undefined : watchPending(unanswered, PENDING_AFTER_MS);
  const siteIn = (stack: string): string | undefined => siteOfText(stack, undefined, findMap) || undefined;
  const mapped = (stack: string): { stack: string } => ({ stack: mapStack(stack, findMap) });

  function noteSiteOfAnswer(record: Fields, { steps, thrown }: AnswerStacks): void {
    const answered = {
      steps: steps.map((step) => ({ ...step, stack: mapped(step.stack) })),
      thrown: thrown && { error: mapped(thrown.stack) },
    };
    describeAnswer(answered, record, false);
  }

  function write(record: Fields, stack: string | undefined): void {
    const spanId = record.spanId as string;
    const [work, answer] = [openWork.get(spanId), answers.get(spanId)];
    openWork.delete(spanId);
    answers.delete(spanId);
    if (work) work.record.duration_ms = record.duration_ms;
    // A Durable Object that is reset ends no request of its own, but its caller has had an answer.
    if (work && record.exception) {
      for (const [id, { span }] of requests) if (span.parentSpanId === spanId) endRequest(id);
    }
    if (answer) attempt(() => noteSiteOfAnswer(record, answer));
    // What a framework logs of an error has no line of the app's, though one that called the framework lies behind it.
    const site = stack ? ownLine(mapped(stack)) : work?.site?.();
    if (site) record.site = site;
    if (record.exception) record.exception = mapException(record.exception as ExceptionInfo, findMap);
    // At a Worker's global scope the clock stands at zero.
    if (!Date.parse(record.timestamp as string)) record.timestamp = timestamp();
    emitIn(telemetry, undefined, record);
  }

  function beginRequest({ ids, method, path, sessionId, app }: Report & { is: "request" }): void {
    const emit = (record: Fields): void => emitIn(telemetry, undefined, { ...record, app });
    const request = { options: { telemetry: { emit } }, span: spanOf(ids), method, path, sessionId, work: [] };
    if (requests.size >= MAX_OPEN) endRequest(requests.keys().next().value!);
    requests.set(ids.spanId, request as unknown as WatchedRequest);
    unanswered.add(requests.get(ids.spanId)!);
    pending?.wake();
  }

  function endRequest(spanId: string): void {
    unanswered.delete(requests.get(spanId)!);
    requests.delete(spanId);
  }

  function handle(report: Report): void {
    if (report.is === "record") return write(report.record, report.stack);
    if (report.is === "request") return beginRequest(report);
    if (report.is === "route") {
      const { route, stack = "" } = report;
      Object.assign(requests.get(report.spanId) ?? {}, { route, registeredAt: () => registeringLine(mapped(stack)) });
    } else if (report.is === "work") {
      const { ids, record, stack, requestId = "" } = report;
      const work: Work = { options: { telemetry }, span: spanOf(ids), record, site: () => siteIn(stack) };
      setBounded(openWork, ids.spanId, work, MAX_OPEN);
      requests.get(requestId)?.work?.push(work);
    } else {
      endRequest(report.spanId);
      if (report.stacks) setBounded(answers, report.spanId, report.stacks, MAX_OPEN);
    }
  }

  return {
    read(line) {
      if (typeof line !== "string" || !line.startsWith(REPORT_PREFIX)) return false;
      attempt(() => handle(JSON.parse(line.slice(REPORT_PREFIX.length))));
      return true;
    },
    reset() {
      for (const open of [requests, unanswered, openWork, answers]) open.clear();
    },
  };
}
