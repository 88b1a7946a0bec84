/** When a waiting Workflow is due to go on. Until then it is not stuck. */

const DAY_MS = 86_400_000;
const UNIT_MS: Record<string, number> = {
  second: 1000,
  minute: 60_000,
  hour: 3_600_000,
  day: DAY_MS,
  week: 7 * DAY_MS,
  month: 31 * DAY_MS,
  year: 366 * DAY_MS,
};

/** A duration is milliseconds, or a text such as `3 days`. */
function millisecondsOf(duration: unknown): number {
  if (typeof duration === "number") return duration;
  const [, count, unit] = /^([\d.]+) *([a-z]+?)s?$/.exec(String(duration)) ?? [];
  return Number(count) * UNIT_MS[unit];
}

export function isWait(method: string): boolean {
  return ["sleep", "sleepUntil", "waitForEvent"].includes(method);
}

/** In milliseconds since 1970, from the second argument of one of those methods. */
export function dueTimeOf(method: string, argument: unknown): number {
  if (method === "sleepUntil") return Number(argument);
  const duration = method === "sleep" ? argument : (argument as { timeout?: unknown }).timeout ?? DAY_MS;
  return Date.now() + millisecondsOf(duration);
}
