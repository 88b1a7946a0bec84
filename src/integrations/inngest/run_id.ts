/** What every process can work out from a run's id alone. */

const BASE32 = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const ULID = /^[0-7][\dA-HJKMNP-TV-Z]{25}$/;
const ULID_TIME_DIGITS = 10;

/** When Inngest made the run, in milliseconds since 1970. Its ids are ULIDs, which begin with that time. */
export function creationTimeOf(runId: string): number | undefined {
  if (!ULID.test(runId)) return undefined;
  return [...runId.slice(0, ULID_TIME_DIGITS)].reduce((time, digit) => time * 32 + BASE32.indexOf(digit), 0);
}
