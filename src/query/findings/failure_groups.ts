/** Failures by root cause. A cause that is tried again and again is reported as a retry, not as both. */

import { isFailure } from "../../core/records/is_failure.ts";
import { groupNameOf, nameOf } from "../names.ts";
import { isRequest } from "../record_fields.ts";
import { type Node, type Tree, unitOf } from "../trace_tree.ts";
import { plural } from "../wording.ts";
import { describeCause, type Description, isCall } from "./describe_cause.ts";
import { findRootCauses, type RootCause } from "./root_causes.ts";
import { harmlessIn, isCancelled } from "./harmless.ts";
import {
  addOccurrence,
  factsOf,
  type Finding,
  type Group,
  placesOf,
  RANK,
  type Rule,
  type TraceWithTree,
  worstFirst,
} from "./rule.ts";

const MIN_FAILED_ATTEMPTS = 3;
/** A family with more causes than this is one finding, so that it can't crowd out a rare one. */
const MAX_VARIANTS = 5;

export interface FailureGroups extends Rule {
  /** Every cause with the number of its failures, whether it was retried or not. */
  byCause(): Finding[];
}

/** For each failed call or step, the failed attempts at the same work within its request or job. */
function attemptsIn({ nodes }: Tree): Map<Node, Node[]> {
  const byUnit = new Map<Node | undefined, Map<string, Node[]>>();
  const attempts = new Map<Node, Node[]>();
  for (const node of nodes) {
    const { event } = node;
    if (!isFailure(event) || !(isCall(event) || event.kind === "job.step" || event.kind === "llm.tool")) continue;
    if (isCancelled(node)) continue;
    const unit = unitOf(node);
    const byName = byUnit.get(unit) ?? new Map<string, Node[]>();
    const same = byName.get(nameOf(event)) ?? [];
    same.push(node);
    byUnit.set(unit, byName.set(nameOf(event), same));
    attempts.set(node, same);
  }
  return attempts;
}

function findingOf(group: Group<Description>): Finding {
  const { type, rank, headline, details, culprit } = group.best.example;
  const outcome = rank === RANK.handled ? " (no request failed)" : "";
  return { ...factsOf(group), type, rank, headline: headline + outcome, details: [...details], culprit };
}

/** One finding for a retried call, whichever way each attempt failed. The worst of its `causes` is told. */
function retryFinding(name: string, retries: Group<number>, causes: Finding[]): Finding {
  const [worst] = causes.sort(worstFirst);

  const failures = causes.reduce((sum, { count }) => sum + count, 0);
  const reason = worst.headline.replace(`${name} failed: `, "");
  const others = causes.length > 1 ? ` and ${plural(causes.length - 1, "other cause")}` : "";
  return {
    ...factsOf(retries),
    type: worst.type === "job_failed" ? worst.type : "retry",
    rank: Math.min(worst.rank, RANK.retry),
    headline: `${name} is retried, and fails up to ${retries.best.example} times in one trace`,
    details: [`${plural(failures, "failure")} in all: ${reason}${others}`, ...worst.details],
    culprit: name,
  };
}

function joinVariants(variants: Finding[]): Finding[] {
  if (variants.length <= MAX_VARIANTS) return variants;
  const [worst] = variants.sort(worstFirst);
  return [{
    ...worst,
    details: [...worst.details, `and ${variants.length - 1} like it with another message or path`],
    places: [...new Set(variants.flatMap(({ places }) => places))],
    count: variants.reduce((sum, { count }) => sum + count, 0),
    first: Math.min(...variants.map(({ first }) => first)),
    last: Math.max(...variants.map(({ last }) => last)),
  }];
}

export function failureGroups({ keepsHarmless = false } = {}): FailureGroups {
  const failures = new Map<string, Group<Description>>();
  /** By the name of the work, with the number of failed attempts as the example. */
  const retries = new Map<string, Group<number>>();
  /** The retried work that a root cause belongs to. */
  const retriedAs = new Map<string, string>();

  function visit(trace: TraceWithTree): void {
    if (!trace.events.some(isFailure)) return;
    const { traceId, standsFor } = trace;
    const tree = trace.tree();
    const attempts = attemptsIn(tree);
    const isHarmless = harmlessIn(tree);
    const counted = new Set<Node[]>();
    const retriedIn = ({ cause, effects }: RootCause): Node[] | undefined =>
      [cause, ...effects].map((node) => attempts.get(node)).find((same) => same && same.length >= MIN_FAILED_ATTEMPTS);

    for (const fault of findRootCauses(tree)) {
      const { cause } = fault;
      if (!trace.concerns(cause)) continue;
      const same = retriedIn(fault);
      if (!keepsHarmless && !same && isHarmless(fault)) continue;
      const description = describeCause(fault);
      const seen = { traceId, standsFor, time: cause.end, places: placesOf(cause, tree) };
      // The best example did the most harm, and has the most to say about it.
      const reachedRequest = fault.effects.some(({ event }) => isRequest(event));
      const weight = -10 * description.rank + 2 * description.details.length + Number(reachedRequest);
      addOccurrence(failures, description.key, { ...seen, weight, example: description }, description.coarseKey);

      // A crash stays a finding of its own, however often someone runs into it.
      if (!same || description.rank === RANK.crash || !failures.has(description.key)) continue;
      const name = groupNameOf(same[0].event);
      if (name <= (retriedAs.get(description.key) ?? name)) retriedAs.set(description.key, name);
      if (!counted.has(same)) addOccurrence(retries, name, { ...seen, weight: same.length, example: same.length });
      counted.add(same);
    }
  }

  function findings(): Finding[] {
    const families = new Map<string, Finding[]>();
    const causesOfRetry = new Map<string, Finding[]>();
    for (const [key, group] of failures) {
      const finding = findingOf(group);
      const name = retriedAs.get(key);
      const isRetried = name !== undefined && retries.has(name);
      const [lists, listKey] = isRetried ? [causesOfRetry, name] : [families, group.best.example.family];
      if (!lists.get(listKey)?.push(finding)) lists.set(listKey, [finding]);
    }
    const plain = [...families.values()].flatMap(joinVariants);
    return [...plain, ...[...causesOfRetry].map(([name, causes]) => retryFinding(name, retries.get(name)!, causes))];
  }

  return { needs: [{ failed: true }], visit, findings, byCause: () => [...failures.values()].map(findingOf) };
}
