/** Puts a trace's records into a tree. No record is lost, whatever its ids and times claim. */

import type { TelemetryRecord } from "../core/records/records.ts";
import { nameOf } from "./names.ts";
import { endOf, isJob, isPending, isRequest, isSpan, runOf, startOf, textOf, waitOf } from "./record_fields.ts";
import { formatDuration, plural, word } from "./wording.ts";

export interface Node {
  event: TelemetryRecord;
  start: number;
  end: number;
  parent: Node | undefined;
  children: Node[];
}

export interface Tree {
  roots: Node[];
  /** Every node, each after its parent. */
  nodes: Node[];
  warnings: string[];
}

/** A deeper branch starts again as a root, so that code which walks the tree can't run out of stack. */
const MAX_DEPTH = 200;
/** Timestamps are whole milliseconds and durations are not, and clocks that agree still differ a little. */
const SKEW_TOLERANCE_MS = 5;

function compareNodes(a: Node, b: Node): number {
  return a.start - b.start || a.end - b.end;
}

/** One node for each record, except that a job's starts give way to its end, or else to the first of them. */
function createNodes(events: TelemetryRecord[]): Node[] {
  const all = events.map((event): Node => {
    const end = endOf(event);
    return { event, start: startOf(event, end) - Math.floor(waitOf(event)), end, parent: undefined, children: [] };
  }).sort(compareNodes);

  const jobs = new Map<string, Node>();
  for (const node of all) if (node.event.kind === "job.end") jobs.set(runOf(node.event), node);
  return all.filter((node) => {
    if (node.event.kind !== "job.start") return true;
    const job = jobs.get(runOf(node.event));
    if (job) job.event = { ...node.event, ...job.event };
    else jobs.set(runOf(node.event), node);
    return !job;
  });
}

/** Whether the work starts a service's part of a trace. */
function isEntry(event: TelemetryRecord): boolean {
  return isRequest(event) || isPending(event) || isJob(event) || event.source === "browser" ||
    event.spanKind === "server" || event.spanKind === "consumer";
}

/** Sets each node's parent, and returns the parents' ids that no record has. */
function linkParents(nodes: Node[]): Set<string> {
  const owners = new Map<string, Node>();
  for (const node of nodes) {
    const id = textOf(node.event.spanId);
    if (id && (isSpan(node.event) || isJob(node.event) || !owners.has(id))) owners.set(id, node);
  }
  const missing = new Set<string>();
  for (const node of nodes) {
    const { event } = node;
    const parentId = textOf(event.parentSpanId);
    // A log or a metric may name the span that it belongs to as its own.
    const namesake = isSpan(event) || isJob(event) ? undefined : owners.get(textOf(event.spanId));
    node.parent = namesake && namesake !== node ? namesake : owners.get(parentId);
    // An entry often has a caller that logs elsewhere, or not at all.
    if (parentId && !node.parent && !isEntry(event)) missing.add(parentId);
  }
  return missing;
}

/** Makes the earliest node of each loop a root, and returns those. */
function breakLoops(nodes: Node[]): Node[] {
  const reachedFrom = new Map<Node, Node>();
  const cut: Node[] = [];
  for (const origin of nodes) {
    let node: Node | undefined = origin;
    for (; node && !reachedFrom.has(node); node = node.parent) reachedFrom.set(node, origin);
    if (!node || reachedFrom.get(node) !== origin) continue;
    let earliest = node;
    for (let member = node.parent!; member !== node; member = member.parent!) {
      if (compareNodes(member, earliest) < 0) earliest = member;
    }
    earliest.parent = undefined;
    cut.push(earliest);
  }
  return cut;
}

/** A child may outlive its parent, but it can't begin before it. */
function skewWarning(nodes: Node[]): string | undefined {
  let worst: Node | undefined;
  let lead = SKEW_TOLERANCE_MS;
  for (const node of nodes) {
    const { parent } = node;
    // A job's end may time its last attempt only.
    if (!parent || !node.end || isPending(node.event) || !isSpan(parent.event) || isJob(parent.event)) continue;
    // A page begins to load before it asks the server for its document.
    if (node.event.source === "browser" && parent.event.source !== "browser") continue;
    // A request's own work shares its clock. It can still come first, since the request's time leaves out compiling.
    if (isRequest(parent.event) && !isEntry(node.event) && node.event.app === parent.event.app) continue;
    if (parent.start - node.start > lead) [worst, lead] = [node, parent.start - node.start];
  }
  const name = ({ event }: Node): string => nameOf(event) + (event.app ? ` in ${word(event.app)}` : "");
  return worst && `Clock skew: ${name(worst)} starts ${formatDuration(lead)} before its parent ${name(worst.parent!)}.`;
}

export function buildTree(events: TelemetryRecord[]): Tree {
  const unordered = createNodes(events);
  const missing = [...linkParents(unordered)];
  const loops = breakLoops(unordered);
  const roots = unordered.filter((node) => !node.parent);
  for (const node of unordered) node.parent?.children.push(node);

  const nodes: Node[] = [];
  const rootCount = roots.length;
  const descend = (node: Node, depth: number): void => {
    nodes.push(node);
    if (depth < MAX_DEPTH) return node.children.forEach((child) => descend(child, depth + 1));
    for (const child of node.children.splice(0)) {
      child.parent = undefined;
      roots.push(child);
    }
  };
  for (const root of roots) descend(root, 1);

  const warnings = [
    missing.length > 0 &&
    `Missing ${plural(missing.length, "parent span")} (${missing.slice(0, 3).map(word).join(", ")}): ` +
      "still running, rotated away or logged elsewhere. The children are shown as roots.",
    loops.length > 0 && `Parent ids form a loop, which is cut at ${nameOf(loops[0].event)}.`,
    roots.length > rootCount && `Spans more than ${MAX_DEPTH} levels deep are shown as roots.`,
    skewWarning(nodes),
  ];
  return { roots, nodes, warnings: warnings.filter((warning) => typeof warning === "string") };
}

/** The node itself, then its ancestors. */
export function lineageOf(node: Node): Node[] {
  const lineage: Node[] = [];
  for (let each: Node | undefined = node; each; each = each.parent) lineage.push(each);
  return lineage;
}

/** Whether the node is one of the app's queries: no wait for a connection, and not a driver's part of an ORM's query. */
export function isQuery({ event, parent }: Node): boolean {
  return event.kind === "db.query" && event.operation !== "connect" && parent?.event.kind !== "db.query";
}

/** The nearest request or job that the node is, or runs in. */
export function unitOf(node: Node | undefined): Node | undefined {
  while (node && !isRequest(node.event) && !isJob(node.event)) node = node.parent;
  return node;
}
