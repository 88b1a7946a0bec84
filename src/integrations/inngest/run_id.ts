/** What every process can work out from a run's id alone. */

const BASE32 = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const ULID = /^[0-7][\dA-HJKMNP-TV-Z]{25}$/;
const ULID_TIME_DIGITS = 10;

/** Eight hex digits of a well-mixed hash. It need not be secret, only the same everywhere and for good. */
function hashWord(text: string, seed: number): string {
  let hash = Math.imul(seed, 0x9e3779b1);
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x85ebca6b);
    hash = Math.imul(hash ^ hash >>> 15, 0xc2b2ae35);
    hash ^= hash >>> 13;
  }
  return (hash >>> 0).toString(16).padStart(8, "0");
}

/** The ids of a run's span, and of its trace if it continues none. */
export function idsOfRun(runId: string): { traceId: string; spanId: string } {
  const digits = (...seeds: number[]): string => seeds.map((seed) => hashWord(runId, seed)).join("");
  return { traceId: digits(1, 2, 3, 4), spanId: digits(5, 6) };
}

/** When Inngest made the run, in milliseconds since 1970. Its ids are ULIDs, which begin with that time. */
export function creationTimeOf(runId: string): number | undefined {
  if (!ULID.test(runId)) return undefined;
  return [...runId.slice(0, ULID_TIME_DIGITS)].reduce((time, digit) => time * 32 + BASE32.indexOf(digit), 0);
}
