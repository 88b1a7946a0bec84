/** Folds repeated siblings, so that a loop of a hundred queries takes one line. */

import { isFailure } from "../core/records/is_failure.ts";
import { failureLabel, formatException } from "../query/failure_text.ts";
import { exactNameOf, groupNameOf, shapeOf } from "../query/names.ts";
import { durationOf, textOf } from "../query/record_fields.ts";
import type { Node, Tree } from "../query/trace_tree.ts";

const MIN_FOLDED = 3;

export interface Fold {
  /** The slowest of the siblings, which stands for them all. */
  shown: Node;
  nodes: Node[];
}

/** For each node, the different failures at and below it. Siblings that differ in those are never folded. */
export function failuresBelow({ nodes }: Tree): Map<Node, Set<string>> {
  const below = new Map<Node, Set<string>>();
  for (const node of nodes) {
    const { event } = node;
    if (!isFailure(event)) continue;
    const failure = `${failureLabel(event)} ${shapeOf(`${groupNameOf(event)} ${formatException(event.exception)}`)}`;
    for (let each: Node | undefined = node; each && !below.get(each)?.has(failure); each = each.parent) {
      below.set(each, (below.get(each) ?? new Set<string>()).add(failure));
    }
  }
  return below;
}

export function foldSiblings(siblings: Node[], failures: Map<Node, Set<string>>): Fold[] {
  const alike = new Map<string, Node[]>();
  for (const node of siblings) {
    const { event } = node;
    const name = event.kind === "log" ? shapeOf(groupNameOf(event)) : exactNameOf(event);
    const outcome = [event.kind, event.app, event.status, event.httpStatus, event.site, event.caller].map(textOf);
    const key = [name, ...outcome, ...[...failures.get(node) ?? []].sort()].join("\n");
    if (!alike.get(key)?.push(node)) alike.set(key, [node]);
  }
  const folds = new Map<Node, Fold>();
  for (const nodes of alike.values()) {
    const shown = nodes.reduce((slowest, node) => durationOf(node.event) > durationOf(slowest.event) ? node : slowest);
    if (nodes.length >= MIN_FOLDED) folds.set(nodes[0], { shown, nodes });
    else for (const node of nodes) folds.set(node, { shown: node, nodes: [node] });
  }
  return siblings.flatMap((node) => folds.get(node) ?? []);
}
