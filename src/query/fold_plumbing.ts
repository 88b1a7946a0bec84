/** Takes middleware and router spans out of a tree, unless they failed or took the time. */

import { isFailure } from "../core/records/is_failure.ts";
import { isPlumbing } from "../otel/incoming/plumbing.ts";
import { identityOf } from "./failure_text.ts";
import { durationOf, isObject, textOf } from "./record_fields.ts";
import { type Node, type Tree, unitOf } from "./trace_tree.ts";

/** A span took the time if this much of it was its own, both in milliseconds and as a share of its request. */
const MIN_OWN_MS = 50;
const MIN_OWN_SHARE = 1 / 3;
/** Past this many spans beside it, a span is compared with its children alone, which keeps the work linear. */
const MAX_SIBLINGS = 200;

/** How long none of the work within a span ran. Some libraries put that work beside the span, and not below it. */
function ownTimeOf(node: Node): number {
  const siblings = node.parent && node.parent.children.length <= MAX_SIBLINGS ? node.parent.children : [];
  const within = siblings.slice(siblings.indexOf(node) + 1).filter(({ end }) => end <= node.end + 1);
  let busy = 0;
  let until = node.start;
  for (const { start, end } of [...node.children, ...within].sort((a, b) => a.start - b.start)) {
    busy += Math.max(Math.min(end, node.end) - Math.max(start, until), 0);
    until = Math.max(until, end);
  }
  return durationOf(node.event) - busy;
}

function tookTheTime(node: Node): boolean {
  const least = Math.max(MIN_OWN_MS, durationOf((unitOf(node) ?? node).event) * MIN_OWN_SHARE);
  return durationOf(node.event) >= least && ownTimeOf(node) >= least;
}

/** An exception passes through each router on its way up. Only the span that it came from has failed itself. */
function failedItself({ event, children }: Node): boolean {
  const { exception } = event;
  const isPassedOn = (child: Node): boolean =>
    isPlumbing(child.event) && isFailure(child.event) && isObject(exception) && isObject(child.event.exception) &&
    identityOf(child.event.exception) === identityOf(exception);
  return isFailure(event) && !children.some(isPassedOn);
}

/** Each layer that an exception passes on its way up may record it as handled. The failure itself tells it once. */
function repeatedExceptions({ nodes }: Tree): Node[] {
  const echoes = nodes.filter(({ event, parent }) =>
    event.level === "warn" && isObject(event.exception) && parent && isPlumbing(parent.event)
  );
  if (echoes.length === 0) return echoes;
  const failures = nodes.filter(({ event }) => isFailure(event) && textOf(event.exception?.stack));
  const told = new Set(failures.map(({ event }) => event.exception!.stack));
  return echoes.filter(({ event }) => told.has(event.exception!.stack));
}

/** The children of a span that goes take its place. Changes the tree, and returns it. */
export function foldPlumbing(tree: Tree): Tree {
  const folded = new Set(
    tree.nodes.filter((node) => node.parent && isPlumbing(node.event) && !failedItself(node) && !tookTheTime(node)),
  );
  for (const node of repeatedExceptions(tree)) folded.add(node);
  if (folded.size === 0) return tree;

  const kept = (node: Node): Node[] => folded.has(node) ? node.children.flatMap(kept) : [node];
  tree.nodes = tree.nodes.filter((node) => !folded.has(node));
  for (const node of tree.nodes) {
    node.children = node.children.flatMap(kept).sort((a, b) => a.start - b.start);
    for (const child of node.children) child.parent = node;
  }
  return tree;
}
