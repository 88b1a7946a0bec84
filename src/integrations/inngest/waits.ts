/** The steps in which a run does nothing for a while, such as `step.sleep`. It is not stuck until they are overdue. */

import { attempt } from "../../core/attempt.ts";
import { dueTimeOf } from "../../instrument/job_run.ts";

type WaitTool = (name: string | { id: string }, argument: unknown, ...rest: unknown[]) => Promise<unknown>;

/** A wait that a request reached, and that was not over yet. */
export interface Wait {
  stepId: string;
  /** In milliseconds since 1970. */
  dueAt: number;
}

const WAIT_TOOLS = ["sleep", "sleepUntil", "waitForEvent", "waitForSignal", "invoke"];
/** How long Inngest waits for an invoked function that was given no timeout. */
const DEFAULT_TIMEOUT = "1y";

/** The step tools, with each wait kept in `open` until it is over. One that is over ends as soon as it is reached. */
export function withWaitsNoted<Tools extends object>(tools: Tools, open: Set<Wait>): Tools {
  const noting = { ...tools } as Record<string, WaitTool>;
  for (const name of WAIT_TOOLS.filter((name) => noting[name])) {
    const tool = noting[name];
    noting[name] = (step, argument, ...rest) => {
      const result = tool(step, argument, ...rest);
      attempt(() => {
        const isTime = name.startsWith("sleep") || typeof argument === "string";
        const dueAt = dueTimeOf(isTime ? argument : (argument as { timeout?: unknown }).timeout ?? DEFAULT_TIMEOUT);
        const wait = { stepId: typeof step === "string" ? step : step.id, dueAt };
        const end = (): void => void open.delete(wait);
        result.then(end, end);
        open.add(wait);
      });
      return result;
    };
  }
  return noting as Tools;
}

/** The wait that a `RetryAfterError` asks for. It holds a number of seconds or a date. */
export function waitAskedBy(error: unknown, stepId: string): Wait | undefined {
  const { name, retryAfter } = Object(error);
  if (name !== "RetryAfterError") return undefined;
  return { stepId, dueAt: dueTimeOf(Number(retryAfter) * 1000 || retryAfter) };
}
