/**
 * One job for each Inngest run. A run is many requests, one for each step and attempt, and they may reach different
 * processes. So ids come from the run's id, and memory only refines what a request says by itself.
 */

import { attempt } from "../../core/attempt.ts";
import { timestamp } from "../../core/clock.ts";
import { parentIn, type TraceContext } from "../../core/context/context.ts";
import { describeError } from "../../core/records/exception.ts";
import type { SpanLink } from "../../core/records/records.ts";
import { emitIn, type Fields, type OpenSpan } from "../../core/context/span.ts";
import { isTracing } from "../../instrument/adapter.ts";
import { setBounded } from "../../core/bounded_map.ts";
import { contextInPayload, type JobFields, noteWait, startJob } from "../../instrument/job.ts";
import { endRun, type Failure, openRun, runStep } from "../../instrument/job_run.ts";
import { entitiesIn, FUNCTION_FAILED, type InngestEvent, type InngestTraceOptions, originOf } from "./events.ts";
import { creationTimeOf } from "./run_id.ts";
import { isStepError, trackStepFailures } from "./step_failures.ts";
import { type Wait, waitAskedBy, withWaitsNoted } from "./waits.ts";

/** What both versions of Inngest tell a middleware about a request. */
export interface RunInput {
  ctx: { event: InngestEvent; events?: InngestEvent[]; runId: string; attempt?: number; maxAttempts?: number };
  fn: { id(): string; opts?: { retries?: number; onFailure?: unknown } };
}

/** A run, as one of its requests sees it. Only `step` throws, and only what the step threw. */
export interface Run {
  /** The context of the function's body. */
  context: TraceContext;
  start(): void;
  step(stepId: string, work: () => unknown): unknown;
  /** The step tools that the function is to be given. */
  watchWaits<Tools extends object>(tools: Tools): Tools;
  /** Ends the request, and records what the run goes on to wait for. */
  pause(): void;
  succeed(): void;
  /** Ends the job, unless Inngest will try again. Only Inngest 4 says whether the error `isFinal`. */
  fail(error: unknown, isFinal?: boolean): void;
}

/** Gives the run that a request belongs to, or `undefined` when it is not traced. */
export type EnterRun = (input: RunInput) => Run | undefined;

/** What this process has seen of a run: the time of its start, or that it has ended. */
type Progress = number | "ended";

const MAX_REMEMBERED_RUNS = 10_000;
const DEFAULT_RETRIES = 4;

/** The other senders of a batch. */
function linksOf([, ...others]: InngestEvent[]): SpanLink[] {
  return others.flatMap((event) => {
    const sender = contextInPayload(event.data);
    return sender?.parentSpanId ? [{ traceId: sender.traceId!, spanId: sender.parentSpanId }] : [];
  });
}

function describeRun(options: InngestTraceOptions, { ctx, fn }: RunInput): [OpenSpan, JobFields] {
  const { event, events = [], runId } = ctx;
  const data = originOf(event)?.data;
  // An `onFailure` handler is given its function's object. This is the id that Inngest registers it under.
  const functionId = event.name === FUNCTION_FAILED && fn.opts?.onFailure ? `${fn.id()}-failure` : fn.id();

  const fields: JobFields = { functionId, runId, ...entitiesIn(options, data) };
  if (ctx.attempt !== undefined) fields.attempt = ctx.attempt;
  const links = linksOf(events);
  if (links.length > 0) fields.links = links;
  return [openRun(runId, contextInPayload(data)), fields];
}

function forbidsRetry(error: unknown): boolean {
  return isStepError(error) || describeError(error).name === "NonRetriableError";
}

function hasAttemptsLeft({ ctx, fn }: RunInput): boolean {
  // Older Inngest servers do not say how many attempts there are.
  const maxAttempts = ctx.maxAttempts ?? (fn.opts?.retries ?? DEFAULT_RETRIES) + 1;
  return ctx.attempt !== undefined && ctx.attempt + 1 < maxAttempts;
}

/** The log record of a throw outside any step that does not end the job. */
function retriedFailure(context: TraceContext, { functionId, attempt }: JobFields, error: unknown): Fields {
  const exception = describeError(error);
  return {
    kind: "log",
    traceId: context.traceId,
    parentSpanId: parentIn(context),
    timestamp: timestamp(),
    level: "error",
    message: `${functionId} failed and will be retried`,
    error: exception.name,
    exception,
    attrs: { attempt },
  };
}

/** Whether a request's URL asks for one step by its id. The request that begins a run never does. */
export function asksForStep(url: unknown): boolean {
  return /[?&]stepId=(?!step(&|$))[^&]/.test(String(url));
}

export function trackRuns(options: InngestTraceOptions): EnterRun {
  const { telemetry } = options;
  const seen = new Map<string, Progress>();
  const stepFailures = trackStepFailures();

  function enterRun(input: RunInput): Run {
    const { runId } = input.ctx;
    const [span, fields] = describeRun(options, input);
    const waits = new Set<Wait>();

    function end(failure?: Failure): void {
      const progress = seen.get(runId);
      // After parallel steps, more than one request may get to the function's end.
      if (progress === "ended") return;
      setBounded(seen, runId, "ended", MAX_REMEMBERED_RUNS);
      endRun(telemetry, span, fields, progress ?? creationTimeOf(runId) ?? Date.now(), failure);
    }

    function noteRetryTime(error: unknown, stepId: string): void {
      const wait = hasAttemptsLeft(input) && attempt(() => waitAskedBy(error, stepId));
      if (wait) waits.add(wait);
    }

    return {
      context: span.context,
      start() {
        if (seen.has(runId)) return;
        setBounded(seen, runId, Date.now(), MAX_REMEMBERED_RUNS);
        startJob(telemetry, span, fields);
      },
      step(stepId, work) {
        const noteFailure = (error: unknown): void => {
          stepFailures.note(runId, stepId, error);
          noteRetryTime(error, stepId);
        };
        return runStep(telemetry, span, { stepId, attempt: fields.attempt }, work, noteFailure);
      },
      watchWaits: (tools) => withWaitsNoted(tools, waits),
      pause() {
        if (seen.get(runId) === "ended") return;
        for (const { stepId, dueAt } of waits) attempt(() => noteWait(telemetry, span, stepId, dueAt));
        waits.clear();
      },
      succeed: () => end(),
      fail(error, isFinal = forbidsRetry(error)) {
        stepFailures.replaceCopy(runId, error);
        if (!isFinal && hasAttemptsLeft(input)) {
          noteRetryTime(error, "retry");
          return emitIn(telemetry, span.context, retriedFailure(span.context, fields, error));
        }
        end({ error });
      },
    };
  }

  return (input) => isTracing(options) ? attempt(() => enterRun(input)) : undefined;
}
