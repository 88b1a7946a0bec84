/** Counts occurrences in groups, and knows a group again after an edit has moved its line. */

import type { History } from "../history.ts";
import { compareText } from "../record_fields.ts";
import { type Work, workKey } from "../runs.ts";
import { splitPlace } from "../sites.ts";
import { type Finding, MAX_PLACES } from "./finding.ts";
import type { Occurrence } from "./occurrences.ts";

/** The most groups that a rule keeps apart, which bounds its memory. */
const MAX_GROUPS = 5000;
/** How many groups of one file and message a later one is compared with, which keeps the work linear. */
const MAX_CANDIDATES = 200;

/** What the occurrences in a group share. */
export interface Identity {
  key: string;
  /** `file:line:column`, when occurrences on different lines are different faults. */
  place?: string;
  /** The key to count under once there are too many groups. */
  coarseKey?: string;
}

export interface Group<T> {
  identity: Identity;
  /** As `keyOf` gives them: one for each line that it has been on. */
  keys: string[];
  count: number;
  since: number;
  first: number;
  last: number;
  periods: Set<number>;
  places: Map<string, number>;
  works: Map<string, Work>;
  best: Occurrence<T>;
  bestPeriod: number;
}

export interface Groups<T> {
  add(identity: Identity, occurrence: Occurrence<T>): void;
  has(identity: Identity): boolean;
  all(): Group<T>[];
}

export function keyOf({ key, place = "" }: Identity): string {
  return `${place} ${key}`;
}

/** The newest period has the line as it is now. */
function offerExample<T>(group: Group<T>, occurrence: Occurrence<T>, period: number): void {
  const { best } = group;
  const lead = period - group.bestPeriod || (occurrence.weight ?? 0) - (best.weight ?? 0) ||
    occurrence.time - best.time || compareText(occurrence.traceId, best.traceId);
  if (lead > 0) [group.best, group.bestPeriod] = [occurrence, period];
}

function addPlace({ places }: Group<unknown>, place: string, times: number): void {
  if (places.has(place) || places.size < MAX_PLACES) places.set(place, (places.get(place) ?? 0) + times);
}

/** `later` has the line that a still later group is compared with. */
function absorb<T>(group: Group<T>, later: Group<T>): void {
  group.identity = later.identity;
  group.keys.push(...later.keys);
  group.count += later.count;
  group.since += later.since;
  group.last = Math.max(group.last, later.last);
  for (const period of later.periods) group.periods.add(period);
  for (const [place, times] of later.places) addPlace(group, place, times);
  for (const [key, work] of later.works) group.works.set(key, work);
  offerExample(group, later.best, later.bestPeriod);
}

/** How far an edit would have moved one group's line to make it the other's, or `Infinity` if they are two faults. */
function distanceBetween(a: Group<unknown>, b: Group<unknown>, drift: number): number {
  const [from, to] = [a, b].map(({ identity }) => splitPlace(identity.place!));
  const lines = Math.abs(from.line - to.line);
  const sharesWork = a.works.size + b.works.size === 0 || [...a.works.keys()].some((key) => b.works.has(key));
  const name = a.best.site?.functionName;
  if (!sharesWork && !(name && name === b.best.site?.functionName)) return Infinity;
  // Code does not move while it runs, so two lines that failed in one period are two lines.
  if (lines >= drift && [...b.periods].some((period) => a.periods.has(period))) return Infinity;
  return lines + (from.column === to.column ? 0 : 1e4) + (sharesWork ? 0 : 1e6);
}

function joinMoved<T>(groups: Group<T>[], drift: number): Group<T>[] {
  const kept: Group<T>[] = [];
  const byFile = new Map<string, Group<T>[]>();
  for (const group of groups.sort((a, b) => a.first - b.first || compareText(a.keys[0], b.keys[0]))) {
    const { key, place } = group.identity;
    const fileKey = keyOf({ key, place: place && splitPlace(place).file });
    const earlier = place && byFile.get(fileKey) || [];
    const distances = earlier.map((other) => distanceBetween(other, group, drift));
    const nearest = Math.min(...distances);
    if (nearest < Infinity) absorb(earlier[distances.indexOf(nearest)], group);
    else {
      kept.push(group);
      byFile.set(fileKey, [...earlier.slice(-MAX_CANDIDATES), group]);
    }
  }
  return kept;
}

/** Lines that are fewer than `drift` apart count as one even within a period, for sites that are found by sampling. */
export function createGroups<T>(history: History, { drift = 0 } = {}): Groups<T> {
  const groups = new Map<string, Group<T>>();
  let joined: Group<T>[] | undefined;

  function groupFor(identity: Identity, best: Occurrence<T>, bestPeriod: number): Group<T> {
    if (groups.size >= MAX_GROUPS && !groups.has(keyOf(identity))) {
      identity = { key: groups.size < 2 * MAX_GROUPS && identity.coarseKey || "" };
    }
    const key = keyOf(identity);
    let group = groups.get(key);
    if (group) return group;
    const counts = { count: 0, since: 0, first: best.time, last: best.time, periods: new Set<number>() };
    group = { identity, keys: [key], ...counts, places: new Map(), works: new Map(), best, bestPeriod };
    groups.set(key, group);
    return group;
  }

  return {
    add(identity, occurrence) {
      const { app, time, standsFor, work } = occurrence;
      const period = history.periodOf(app, time);
      const group = groupFor(identity, occurrence, period);
      group.count += standsFor;
      if (time >= history.boundaryOf(app)) group.since += standsFor;
      group.first = Math.min(group.first, time);
      group.last = Math.max(group.last, time);
      group.periods.add(period);
      for (const place of occurrence.places) addPlace(group, place, standsFor);
      if (work && group.works.size < MAX_PLACES) group.works.set(workKey(work), work);
      offerExample(group, occurrence, period);
    },
    has: (identity) => groups.has(keyOf(identity)),
    all: () => joined ??= joinMoved([...groups.values()], drift),
  };
}

/** The parts of a finding that its group knows. */
export function factsOf(group: Group<unknown>): Omit<Finding, "type" | "rank" | "headline" | "details"> {
  const { keys, count, since, first, last, best: { traceId, app, time, site } } = group;
  const byHurt = [...group.places].sort(([a, inA], [b, inB]) => inB - inA || compareText(a, b));
  const places = byHurt.map(([place]) => place);
  const works = [...group.works.values()];
  return { keys, count, since, first, last, traceId, app, time, site, places, works, periods: [...group.periods] };
}
