/**
 * One job for each instance of a Workflow. The engine calls `run` afresh after a long sleep, perhaps in another
 * isolate, and answers finished steps from its cache. So ids come from the instance's id, and only work that really
 * runs is a step.
 */

import { attempt } from "../../core/attempt.ts";
import { setBounded } from "../../core/bounded_map.ts";
import { observe, type OpenSpan } from "../../core/context/span.ts";
import { describeAs, describeError } from "../../core/records/exception.ts";
import { isTracing } from "../../instrument/adapter.ts";
import { type JobFields, noteWait, startJob } from "../../instrument/job.ts";
import { dueTimeOf, endRun, type Failure, openRun, runStep } from "../../instrument/job_run.ts";
import { takeContext } from "./dispatch.ts";
import { flushAfter, type HandlerCall, type TraceHandlerCall } from "./handler_call.ts";
import { currentInvocation, isFirstSight, runInvocation } from "./invocation.ts";
import { type Method, wrapMethod } from "./wrap_method.ts";

interface WorkflowEvent {
  payload: unknown;
  timestamp: Date;
  instanceId: string;
}

const MAX_REMEMBERED_RUNS = 1000;
/** How the engine interrupts a run that sleeps, is paused or is restarted. It will call `run` again. */
const INTERRUPTION = /^Aborting engine: (?:Grace period|User called (?:pause|restart))/;

/** For each step that waits, when it is due by its second argument. Until then the run is not stuck. */
const WAITS: Record<string, (argument: unknown) => number> = {
  sleep: dueTimeOf,
  sleepUntil: Number,
  waitForEvent: (options) => dueTimeOf((options as { timeout?: unknown }).timeout ?? "1 day"),
};

/** The runs whose start this isolate has recorded. */
const started = /* @__PURE__ */ new Map<string, true>();

/** In place, since a run may pass `step` on over RPC. */
function traceSteps(step: object, call: HandlerCall, job: OpenSpan): void {
  const { telemetry } = call.options;
  const invocation = currentInvocation() ?? { options: call.options };

  function traceDo(original: Method, args: unknown[]): unknown {
    const callbackAt = args.findIndex((arg) => typeof arg === "function");
    if (callbackAt < 0) return original(...args);
    let lastFailure: Failure | undefined;

    // The engine calls back over RPC, which no context crosses.
    const runAttempt: Method = (...given) => {
      const fields = { stepId: String(args[0]), attempt: attempt(() => (given[0] as { attempt?: unknown }).attempt) };
      const work = (): unknown => (args[callbackAt] as Method)(...given);
      const run = (): unknown => runStep(telemetry, job, fields, work, (error) => lastFailure = { error });
      return runInvocation(invocation, () => flushAfter(call, run));
    };
    return Promise.resolve(original(...args.with(callbackAt, runAttempt))).catch((copy) => {
      // The engine throws a copy of the step's error, without its stack and with any data that its message quotes.
      const message = attempt(() => (lastFailure!.error as Error).message);
      if (message && String(copy).includes(message)) describeAs(copy, describeError(lastFailure!.error));
      throw copy;
    });
  }

  wrapMethod(step, "do", traceDo);
  for (const [method, dueTime] of Object.entries(WAITS)) {
    wrapMethod(step, method, (original, args) => {
      attempt(() => flushAfter(call, () => noteWait(telemetry, job, String(args[0]), dueTime(args[1]))));
      return original(...args);
    });
  }
}

export const traceWorkflowRun: TraceHandlerCall = (call) => {
  const { options, label } = call;
  const [event, step] = call.args as [WorkflowEvent | undefined, unknown];
  // Also while tracing is off: the run must see the parameters that were sent.
  const sender = takeContext(event?.payload);
  if (!isTracing(options) || typeof event?.instanceId !== "string") return call.run();

  const runId = event.instanceId;
  const fields: JobFields = { functionId: `workflow:${label.replace(/\.run$/, "")}`, runId };
  const job = openRun(runId, sender);
  const key = `${label} ${runId}`;
  if (!started.has(key)) startJob(options.telemetry, job, fields);
  setBounded(started, key, true, MAX_REMEMBERED_RUNS);

  function end(failure?: Failure): void {
    started.delete(key);
    endRun(options.telemetry, job, fields, Number(event!.timestamp), failure);
  }

  if (isFirstSight(step)) traceSteps(step, call, job);
  return flushAfter(call, () =>
    observe(job.context, call.run, (result) => {
      end();
      return result;
    }, (error) => {
      if (!INTERRUPTION.test(describeError(error).message ?? "")) end({ error });
    }));
};
