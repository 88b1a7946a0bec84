/** A finding before it becomes text or JSON, and the order of findings. */

import type { FindingState, FindingType } from "../query_types.ts";
import { compareText } from "../record_fields.ts";
import type { Work } from "../runs.ts";
import type { Frame } from "../stack_frames.ts";

const RANKS = [
  "crash",
  // The language's own error at a mistake in the code, which failed a request or a job.
  "mistake",
  "broken",
  "hung",
  "stuck",
  "browser",
  "rejected",
  "notFound",
  "blocked",
  // A request that failed on text that is no JSON, which is most often its client's doing.
  "badJson",
  "retry",
  // A query that failed unnoticed, so that data is missing or was never written.
  "swallowed",
  "slow",
  "vital",
  "handled",
  "diagnostic",
] as const;

/** Worst first. Within a rank the more frequent comes first, so a rare crash stays above any amount of noise. */
export const RANK = Object.fromEntries(RANKS.map((name, at) => [name, at])) as Record<typeof RANKS[number], number>;

export const MAX_PLACES = 50;
const PLACES_SHOWN = 3;
const STATES: FindingState[] = ["open", "untried", "gone"];

export interface Finding {
  type: FindingType;
  rank: number;
  /** Names the culprit. */
  headline: string;
  details: string[];
  /** The routes or jobs that it hurts, the most hurt first. */
  places: string[];
  count: number;
  /** How many of those came since the boundary. */
  since: number;
  first: number;
  last: number;
  /** The trace, app, time and line of its best example. */
  traceId: string;
  app: string;
  time: number;
  site?: Frame;
  /** Another line that a detail ends with, whose code is worth showing too. */
  otherSite?: Frame;
  /** What has to run again to show whether it is still there. */
  works: Work[];
  /** The keys of its groups, and the beginnings of the periods in which it was seen. */
  keys: string[];
  periods: number[];
  /** The group name of the work to blame, by which it is matched with another finding that explains it. */
  culprit?: string;
  /** Whether it kept the app from starting or compiling, so that a good start is what mends it. */
  preventsStart?: boolean;
  /** What has happened since the boundary without it. A rule sets this when the runs of its works are no evidence. */
  evidence?: string[];
  /** For an untried finding, why it was gone before the boundary. */
  earlierEvidence?: string;
  /** Set once every rule has spoken. */
  state?: FindingState;
}

export function formatPlaces(places: string[]): string {
  if (places.length === 0) return "";
  const more = places.length - PLACES_SHOWN;
  const rest = places.length >= MAX_PLACES ? " and many more" : more > 0 ? ` and ${more} more` : "";
  return `in ${places.slice(0, PLACES_SHOWN).join(", ")}${rest}`;
}

export function titleOf({ headline, details, places }: Finding): string {
  return [headline, ...details, formatPlaces(places)].filter(Boolean).join("; ");
}

/** Open ones come first, then the untried and the gone. */
export function worstFirst(a: Finding, b: Finding): number {
  const [stateOfA, stateOfB] = [a, b].map(({ state, since }) => STATES.indexOf(state ?? (since ? "open" : "untried")));
  return stateOfA - stateOfB || Number(!!a.earlierEvidence) - Number(!!b.earlierEvidence) || a.rank - b.rank ||
    b.count - a.count || compareText(titleOf(a), titleOf(b));
}

export function seemsMended({ state, earlierEvidence }: Finding): boolean {
  return state === "gone" || !!earlierEvidence;
}

/** These always get a place in an answer, so that many failures can't hide the one slow route. */
export function worstOfEachType(ranked: Finding[]): Finding[] {
  const seen = new Set<FindingType>();
  return ranked.filter((finding) => !seemsMended(finding) && !seen.has(finding.type) && seen.add(finding.type));
}

/** One finding for several, which is told as the first of them. */
export function joinFindings(findings: Finding[]): Finding {
  const total = (field: "count" | "since"): number => findings.reduce((sum, finding) => sum + finding[field], 0);
  return {
    ...findings[0],
    places: [...new Set(findings.flatMap(({ places }) => places))],
    works: findings.flatMap(({ works }) => works),
    keys: findings.flatMap(({ keys }) => keys),
    periods: [...new Set(findings.flatMap(({ periods }) => periods))],
    count: total("count"),
    since: total("since"),
    first: Math.min(...findings.map(({ first }) => first)),
    last: Math.max(...findings.map(({ last }) => last)),
  };
}
