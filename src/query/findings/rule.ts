/** What the rules behind `summary` have in common. Nothing here depends on the order in which traces arrive. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { type Filter, traceMatcher } from "../filter.ts";
import { foldPlumbing } from "../fold_plumbing.ts";
import type { Need, Survey, Trace } from "../source.ts";
import { buildTree, lineageOf, type Node, type Tree } from "../trace_tree.ts";
import type { Finding } from "./finding.ts";
import { adoptStrays } from "./strays.ts";

/** A trace as a rule sees it. Most traces need no tree, so it is built on demand. */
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
  /** `known` holds what the rules before it found. It may add to those, or take one out that it tells better. */
  findings(survey: Survey, known: Finding[]): Finding[];
}

export function treeAdder({ route, app, kind }: Filter): (trace: Trace) => TraceWithTree {
  const matches = traceMatcher({ route, app, kind });
  const concerns = (node: Node): boolean => matches(lineageOf(node).map(({ event }) => event));
  return ({ traceId, events, standsFor = 1 }) => {
    let tree: Tree | undefined;
    return { traceId, events, standsFor, tree: () => tree ??= foldPlumbing(adoptStrays(buildTree(events))), concerns };
  };
}

/** Whether a dev server compiled on demand for this trace, so that its times say nothing about the app. */
export function waitedForCompiler({ events }: TraceWithTree): boolean {
  return events.some((record) => record.attrs?.phase === "compile");
}
