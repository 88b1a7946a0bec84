/**
 * When a step has used up its attempts, Inngest throws a copy of its error into the function, in a later request. The
 * copy has the message that a client adapter may have kept out of the step's record, so it is never recorded as it is.
 */

import { attempt } from "../../core/attempt.ts";
import { MAX_CAUSES } from "../../core/records/causes.ts";
import { describeAs, describeError } from "../../core/records/exception.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";
import { setBounded } from "../../core/bounded_map.ts";

type StepError = Error & { stepId: string };

export interface StepFailures {
  note(runId: string, stepId: string, error: unknown): void;
  /**
   * Has a copy that is `error`, or one of its causes, recorded as the step's own error was. Where another process ran
   * the step, the record says only which step that was.
   */
  replaceCopy(runId: string, error: unknown): void;
}

/** The copy follows a step's last attempt at once, so few have to be kept. */
const MAX_FAILURES = 200;

export function isStepError(error: unknown): error is StepError {
  return !!attempt(() => error instanceof Error && typeof (error as StepError).stepId === "string");
}

function copyIn(error: unknown, depth = 0): StepError | undefined {
  if (isStepError(error)) return error;
  const cause = attempt(() => (error as Error).cause ?? (error as AggregateError).errors?.[0]);
  // The copy may lie deeper than a record reaches.
  return cause && depth < 2 * MAX_CAUSES ? copyIn(cause, depth + 1) : undefined;
}

export function trackStepFailures(): StepFailures {
  const failures = new Map<string, ExceptionInfo>();
  return {
    note: (runId, stepId, error) => setBounded(failures, `${runId} ${stepId}`, describeError(error), MAX_FAILURES),
    replaceCopy(runId, error) {
      const copy = copyIn(error);
      if (!copy) return;
      const noted = failures.get(`${runId} ${copy.stepId}`);
      describeAs(copy, noted ?? { ...describeError(copy, false), message: `Step "${copy.stepId}" failed` });
    },
  };
}
