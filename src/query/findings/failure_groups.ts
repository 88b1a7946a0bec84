/** Failures by root cause. A cause that is tried again and again is reported as a retry, not as both. */

import { isFailure } from "../../core/records/is_failure.ts";
import type { History } from "../history.ts";
import { groupNameOf } from "../names.ts";
import { isCall, isRequest } from "../record_fields.ts";
import { type Node, type Tree, unitOf } from "../trace_tree.ts";
import { plural } from "../wording.ts";
import { describeCause, type Description } from "./describe_cause.ts";
import { isRepeatedMigration } from "./failure_kinds.ts";
import { type Finding, joinFindings, RANK, worstFirst } from "./finding.ts";
import { createGroups, factsOf, type Group, keyOf } from "./groups.ts";
import { attemptNameOf, harmlessIn, isCancelled } from "./harmless.ts";
import { occurrenceAt } from "./occurrences.ts";
import { findRootCauses, type RootCause } from "./root_causes.ts";
import type { Rule, TraceWithTree } from "./rule.ts";

const MIN_FAILED_ATTEMPTS = 3;
/** A family with more causes than this is one finding, so that it can't crowd out a rare one. */
const MAX_VARIANTS = 5;
const MAX_DIGESTS = 10_000;

/** For each failed call or step, the failed attempts at the same work within its request or job. */
function attemptsIn({ nodes }: Tree): Map<Node, Node[]> {
  const byUnit = new Map<Node | undefined, Map<string, Node[]>>();
  const attempts = new Map<Node, Node[]>();
  for (const node of nodes) {
    const { event } = node;
    if (!isFailure(event) || !(isCall(event) || event.kind === "job.step" || event.kind === "llm.tool")) continue;
    if (isCancelled(node) || isRepeatedMigration(event)) continue;
    const unit = unitOf(node);
    const byName = byUnit.get(unit) ?? new Map<string, Node[]>();
    const same = byName.get(attemptNameOf(event)) ?? [];
    same.push(node);
    byUnit.set(unit, byName.set(attemptNameOf(event), same));
    attempts.set(node, same);
  }
  return attempts;
}

function findingOf(group: Group<Description>): Finding {
  const { type, rank, headline, details, otherSite, culprit, preventsStart } = group.best.example;
  const outcome = rank === RANK.handled || rank === RANK.swallowed ? " (no request failed)" : "";
  const wording = { headline: headline + outcome, details: [...details] };
  return { ...factsOf(group), ...wording, type, rank, otherSite, culprit, preventsStart };
}

/** One finding for a retried call, whichever way each attempt failed. The worst of its `causes` is told. */
function retryFinding(retries: Group<number>, causes: Finding[]): Finding {
  const name = retries.identity.key;
  const all = joinFindings(causes.sort(worstFirst));
  const reason = all.headline.replace(`${name} failed: `, "");
  const others = causes.length > 1 ? ` and ${plural(causes.length - 1, "other cause")}` : "";
  return {
    ...factsOf(retries),
    site: all.site,
    time: all.time,
    // A call that is no longer retried, but still fails, is not gone.
    since: retries.since || Math.min(all.since, retries.count),
    last: all.last,
    type: all.type === "job_failed" ? all.type : "retry",
    rank: Math.min(all.rank, RANK.retry),
    headline: `${name} is retried, and fails up to ${retries.best.example} times in one trace`,
    details: [`${plural(all.count, "failure")} in all: ${reason}${others}`, ...all.details],
    culprit: name,
  };
}

function joinVariants(variants: Finding[]): Finding[] {
  if (variants.length <= MAX_VARIANTS) return variants;
  const joined = joinFindings(variants.sort(worstFirst));
  joined.details.push(`and ${variants.length - 1} like it with another message or path`);
  return [joined];
}

/** Leaves out a failure that was also told as a crash in the same periods, by a handler that logs and then exits. */
function withoutCrashReports(groups: Group<Description>[]): Group<Description>[] {
  const periodsOf = ({ best, periods }: Group<Description>): string[] =>
    [...periods].map((period) => `${period} ${best.site?.place} ${best.example.failure}`);
  const crashes = new Set(groups.filter(({ best }) => best.example.type === "crash").flatMap(periodsOf));
  if (crashes.size === 0) return groups;
  return groups.filter((group) =>
    group.best.example.rank <= RANK.mistake || !periodsOf(group).every((period) => crashes.has(period))
  );
}

function weightOf({ effects }: RootCause, { rank, details }: Description): number {
  // The best example did the most harm, and has the most to say about it.
  return -20 * rank + 2 * details.length + Number(effects.some(({ event }) => isRequest(event)));
}

/** Every root cause with the number of its failures, harmless or retried or not. */
export function allFailures(history: History): Rule {
  const groups = createGroups<Description>(history);
  return {
    needs: [{ failed: true }],
    visit(trace) {
      if (!trace.events.some(isFailure)) return;
      for (const rootCause of findRootCauses(trace.tree())) {
        if (!trace.concerns(rootCause.cause)) continue;
        const example = describeCause(rootCause, history);
        const weight = weightOf(rootCause, example);
        groups.add(example, { ...occurrenceAt(rootCause.cause, trace), site: example.site, weight, example });
      }
    },
    findings: () => groups.all().map(findingOf),
  };
}

export function failureGroups(history: History): Rule {
  const failures = createGroups<Description>(history);
  /** By the name of the work, with the number of failed attempts as the example. */
  const retries = createGroups<number>(history);
  /** The retried work that a root cause belongs to. */
  const retriedAs = new Map<string, string>();
  /** A framework gives a server's error a digest, under which the page throws it again. */
  const serverDigests = new Set<string>();

  function visit(trace: TraceWithTree): void {
    if (!trace.events.some(isFailure)) return;
    const tree = trace.tree();
    const attempts = attemptsIn(tree);
    const isHarmless = harmlessIn(tree);
    const counted = new Set<Node[]>();
    const retriedIn = ({ cause, effects }: RootCause): Node[] | undefined =>
      [cause, ...effects].map((node) => attempts.get(node)).find((same) => same && same.length >= MIN_FAILED_ATTEMPTS);

    for (const rootCause of findRootCauses(tree)) {
      if (!trace.concerns(rootCause.cause)) continue;
      const same = retriedIn(rootCause);
      if (!same && isHarmless(rootCause)) continue;
      const example = describeCause(rootCause, history);
      const { type, rank, site, digest } = example;
      const occurrence = occurrenceAt(rootCause.cause, trace);
      failures.add(example, { ...occurrence, site, weight: weightOf(rootCause, example), example });
      if (digest && type !== "browser_error" && serverDigests.size < MAX_DIGESTS) serverDigests.add(digest);

      // A crash or a mistake stays a finding of its own, however often someone runs into it.
      if (!same || rank <= RANK.mistake || !failures.has(example)) continue;
      const [key, name] = [keyOf(example), groupNameOf(same[0].event)];
      if (name <= (retriedAs.get(key) ?? name)) retriedAs.set(key, name);
      if (!counted.has(same)) retries.add({ key: name }, { ...occurrence, weight: same.length, example: same.length });
      counted.add(same);
    }
  }

  function findings(): Finding[] {
    const families = new Map<string, Finding[]>();
    const causesOfRetry = new Map<string, Finding[]>();
    for (const group of withoutCrashReports(failures.all())) {
      const { type, family, digest = "" } = group.best.example;
      if (type === "browser_error" && serverDigests.has(digest)) continue;
      const finding = findingOf(group);
      const name = group.keys.map((key) => retriedAs.get(key)).find((key) => key && retries.has({ key }));
      const [lists, listKey] = name ? [causesOfRetry, name] : [families, family];
      if (!lists.get(listKey)?.push(finding)) lists.set(listKey, [finding]);
    }
    const retried = retries.all().flatMap((group) => {
      const causes = causesOfRetry.get(group.identity.key);
      return causes ? retryFinding(group, causes) : [];
    });
    return [...[...families.values()].flatMap(joinVariants), ...retried];
  }

  return { needs: [{ failed: true }], visit, findings };
}
