/** What the rules behind `summary` have in common. Nothing here depends on the order in which traces arrive. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { type Filter, traceMatcher } from "../filter.ts";
import { groupNameOf } from "../names.ts";
import type { FindingType } from "../query_types.ts";
import { compareText, isJob, isRequest, isSpan, textOf } from "../record_fields.ts";
import type { Need, Survey, Trace } from "../source.ts";
import { buildTree, lineageOf, type Node, type Tree } from "../trace_tree.ts";
import { word } from "../wording.ts";
import { adoptStrays } from "./strays.ts";

/** Worst first. Within a rank the more frequent comes first, so a rare crash stays above any amount of noise. */
export const RANK = {
  crash: 0,
  broken: 1,
  stuck: 2,
  browser: 3,
  retry: 4,
  slow: 5,
  vital: 6,
  handled: 7,
  diagnostic: 8,
};

/** The most groups that a rule keeps apart, which bounds its memory. */
export const MAX_GROUPS = 5000;
const MAX_PLACES = 50;
const PLACES_SHOWN = 3;

/** A finding, with its text in parts. */
export interface Finding {
  type: FindingType;
  rank: number;
  /** Names the culprit. */
  headline: string;
  details: string[];
  /** The routes or jobs that it hurts, the most hurt first. */
  places: string[];
  count: number;
  first: number;
  last: number;
  traceId: string;
  /** The group name of the work to blame, by which a slow route is matched with the finding that explains it. */
  culprit?: string;
}

/** A trace before a rule. Most traces need no tree, so it is built on demand. */
export interface TraceWithTree {
  traceId: string;
  events: TelemetryRecord[];
  /** How many traces it is counted for: 1, unless the source took a sample. */
  standsFor: number;
  tree(): Tree;
  /** Whether the node, or what it runs in, is of the route, app and kind that the user asked about. */
  concerns(node: Node): boolean;
}

export interface Rule {
  /** The traces in which it could find something. A database sends no others. */
  needs: Need[];
  visit(trace: TraceWithTree): void;
  findings(survey: Survey): Finding[];
}

/** How often something happened, where, and its best example. */
export interface Group<T> {
  count: number;
  first: number;
  last: number;
  places: Map<string, number>;
  best: Occurrence<T>;
}

export interface Occurrence<T> {
  traceId: string;
  standsFor: number;
  time: number;
  places: string[];
  /** The heaviest occurrence is the example, and of those the newest. */
  weight: number;
  example: T;
}

export function treeAdder({ route, app, kind }: Filter): (trace: Trace) => TraceWithTree {
  const matches = traceMatcher({ route, app, kind });
  const concerns = (node: Node): boolean => matches(lineageOf(node).map(({ event }) => event));
  return ({ traceId, events, standsFor = 1 }) => {
    let tree: Tree | undefined;
    return { traceId, events, standsFor, tree: () => tree ??= adoptStrays(buildTree(events)), concerns };
  };
}

function isBetter<T>(a: Occurrence<T>, b: Occurrence<T>): boolean {
  return (a.weight - b.weight || a.time - b.time || compareText(a.traceId, b.traceId)) > 0;
}

/** Counts a occurrence under `key`, or under `overflowKey` once there are too many groups. */
export function addOccurrence<T>(
  groups: Map<string, Group<T>>,
  key: string,
  seen: Occurrence<T>,
  overflowKey = "",
): void {
  if (groups.size >= MAX_GROUPS && !groups.has(key)) key = groups.size < 2 * MAX_GROUPS ? overflowKey : "";
  let group = groups.get(key);
  if (!group) groups.set(key, group = { count: 0, first: seen.time, last: seen.time, places: new Map(), best: seen });
  group.count += seen.standsFor;
  group.first = Math.min(group.first, seen.time);
  group.last = Math.max(group.last, seen.time);
  if (isBetter(seen, group.best)) group.best = seen;
  for (const place of seen.places) {
    const count = group.places.get(place);
    if (count || group.places.size < MAX_PLACES) group.places.set(place, (count ?? 0) + seen.standsFor);
  }
}

/** The parts of a finding that its group knows. */
export function factsOf(group: Group<unknown>): Pick<Finding, "count" | "first" | "last" | "traceId" | "places"> {
  const { count, first, last, best } = group;
  const places = [...group.places].sort(([a, inA], [b, inB]) => inB - inA || compareText(a, b));
  return { count, first, last, traceId: best.traceId, places: places.map(([place]) => place) };
}

/** The requests that wait for a node, or its job. Failing those, whatever its trace began with. */
export function placesOf(node: Node, { roots }: Tree): string[] {
  const lineage = lineageOf(node).map(({ event }) => event);
  const places = new Set<string>();
  for (const event of lineage) {
    if (isRequest(event) || isJob(event)) places.add(groupNameOf(event));
    if (isJob(event)) break;
  }
  if (places.size > 0) return [...places];
  const page = textOf(node.event.attrs?.page);
  if (page && node.event.source === "browser") return [`page ${word(page)}`];
  const origin = roots.find(({ event }) => isRequest(event))?.event ?? lineage.at(-1)!;
  return isSpan(origin) && origin !== node.event ? [groupNameOf(origin)] : [];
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

export function worstFirst(a: Finding, b: Finding): number {
  return a.rank - b.rank || b.count - a.count || compareText(titleOf(a), titleOf(b));
}

/** These always get a place in an answer, so that many failures can't hide the one slow route. */
export function worstOfEachType(ranked: Finding[]): Finding[] {
  const seen = new Set<FindingType>();
  return ranked.filter(({ type }) => !seen.has(type) && seen.add(type));
}
export type Problem = Finding;
