/** One time that something went wrong: when, in which app, and what it hurt. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { appOf } from "../history.ts";
import { groupNameOf, routeOf } from "../names.ts";
import { isJob, isRequest, isSpan, textOf } from "../record_fields.ts";
import type { Work } from "../runs.ts";
import type { Frame } from "../stack_frames.ts";
import { lineageOf, type Node, type Tree } from "../trace_tree.ts";
import { word } from "../wording.ts";
import type { TraceWithTree } from "./rule.ts";

export interface Occurrence<T> {
  traceId: string;
  standsFor: number;
  time: number;
  app: string;
  places: string[];
  /** What has to run again to show whether it is still there. */
  work?: Work;
  site?: Frame;
  /** In the newest period, the heaviest occurrence is the example, and of those the newest. */
  weight?: number;
  example: T;
}

/** The node's record and those that it runs in. The children of a request that was never written stand side by side. */
function surroundingsOf(node: Node, { roots }: Tree): TelemetryRecord[] {
  const records = lineageOf(node).map(({ event }) => event);
  if (records.some((record) => routeOf(record) || isJob(record))) return records;
  const witness = roots.find(({ event }) => !isRequest(event) && routeOf(event));
  return witness ? [...records, witness.event] : records;
}

/** The requests that wait for a node, or its job. Failing those, whatever its trace began with. */
export function placesOf(node: Node, tree: Tree): string[] {
  const records = surroundingsOf(node, tree);
  const places = new Set<string>();
  for (const record of records) {
    const place = isJob(record) ? groupNameOf(record) : routeOf(record);
    if (place) places.add(place);
    if (isJob(record)) break;
  }
  if (places.size > 0) return [...places];
  const page = textOf(node.event.attrs?.page);
  if (page && node.event.source === "browser") return [`page ${word(page)}`];
  const origin = tree.roots.find(({ event }) => isRequest(event))?.event ?? records.at(-1)!;
  return isSpan(origin) && origin !== node.event ? [groupNameOf(origin)] : [];
}

/** A page's code runs again only when the page does the same again. A request for its document is not enough. */
function workOfPage(records: TelemetryRecord[]): Work | undefined {
  const [own] = records;
  const action = records.findLast((record) => record.source === "browser" && record.kind === "span");
  const page = textOf(own.attrs?.page);
  const load = page && { ...own, kind: "span", name: `load ${page}` };
  const work = action ?? (isSpan(own) ? own : load);
  return work ? { app: appOf(work), name: groupNameOf(work) } : undefined;
}

export function workOf(node: Node, tree: Tree): Work | undefined {
  const records = surroundingsOf(node, tree);
  if (node.event.source === "browser") return workOfPage(records);
  const work = records.find((record) => routeOf(record) || isJob(record)) ?? records.findLast(isSpan);
  return work && { app: appOf(work), name: routeOf(work) ?? groupNameOf(work) };
}

/** What a node's place in its trace says about an occurrence. */
export function occurrenceAt(node: Node, trace: TraceWithTree): Omit<Occurrence<never>, "example"> {
  const { traceId, standsFor } = trace;
  const tree = trace.tree();
  const app = appOf(node.event);
  return { traceId, standsFor, time: node.end, app, places: placesOf(node, tree), work: workOf(node, tree) };
}
