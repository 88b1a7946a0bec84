/** The steps in which a run does nothing for a while, such as `step.sleep`. It is not stuck until they are overdue. */

import { attempt } from "../../core/attempt.ts";

type WaitTool = (name: string | { id: string }, argument: unknown, ...rest: unknown[]) => Promise<unknown>;

/** A wait that a request reached, and that was not over yet. */
export interface Wait {
  stepId: string;
  /** In milliseconds since 1970. */
  dueAt: number;
}

const WAIT_TOOLS = ["sleep", "sleepUntil", "waitForEvent", "waitForSignal", "invoke"];
const DAY_MS = 86_400_000;
/** By the first letters of the unit's name, with the longer prefixes first. */
const UNITS: [RegExp, number][] = [
  [/^(?:$|ms|milli)/, 1],
  [/^mo/, 30.5 * DAY_MS],
  [/^s/, 1000],
  [/^m/, 60_000],
  [/^h/, 3_600_000],
  [/^d/, DAY_MS],
  [/^w/, 7 * DAY_MS],
  [/^y/, 365.25 * DAY_MS],
];
/** How long Inngest waits for an invoked function that was given no timeout. */
const DEFAULT_TIMEOUT = "1y";

/** Inngest takes milliseconds, a text such as `2 days`, a date, or one of Temporal's values. */
function dueTimeOf(time: unknown): number {
  const { epochMilliseconds, total } = time as { epochMilliseconds?: number; total?(options: object): number };
  if (epochMilliseconds !== undefined) return epochMilliseconds;
  if (total) {
    return Date.now() + total.call(time, { unit: "milliseconds", relativeTo: new Date().toISOString().slice(0, 10) });
  }
  const [, count, unit] = /^([\d.]+) *([a-z]*)$/.exec(String(time).toLowerCase()) ?? [];
  if (!count) return new Date(time as string).getTime();
  return Date.now() + Number(count) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN);
}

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
