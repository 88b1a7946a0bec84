/** Routes whose p95 is over a second, with the work that takes the time. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { SLOW_MS } from "../../core/records/slow.ts";
import { conditionsOf, type Filter } from "../filter.ts";
import { appOf, type History } from "../history.ts";
import { exactNameOf, groupNameOf, routeName, statementOf } from "../names.ts";
import { compareText, durationOf, isJob, isPending, isRequest, isSpan, latencyOf } from "../record_fields.ts";
import { type Runs, workKey } from "../runs.ts";
import { formatOtherSite, formatRouteSite, formatSite, otherSiteOf, recordedSite, routeSite } from "../sites.ts";
import type { Survey } from "../source.ts";
import type { Node } from "../trace_tree.ts";
import { isAnswered, isHung, isLongPoll } from "../unanswered.ts";
import { formatDuration } from "../wording.ts";
import { blockFinder, identityOfBlock } from "./blocked_loops.ts";
import { type Finding, joinFindings, RANK } from "./finding.ts";
import { createGroups, factsOf, type Group, keyOf } from "./groups.ts";
import { type Rule, waitedForCompiler } from "./rule.ts";

/** Children that cover less of a span than this leave the blame with the span itself. */
const MIN_SHARE = 0.4;
const MAX_DETAILS = 6;
const GAVE_UP = "its client gave up before any answer";

interface Delay {
  route: string;
  /** The request itself when no child takes the time. */
  culprit: TelemetryRecord;
  culpritMs: number;
  requestMs: number;
  /** The names of the work below the request, down to the culprit, as findings name their culprits. */
  path: string[];
  /** Whether the client gave up before any answer. */
  isAbandoned: boolean;
  /** The key of the blocked event loop's group, when that took the time. */
  block?: string;
}

/** A route's slow requests in one period, the usual culprit first. */
interface Slowness {
  groups: Group<Delay>[];
  count: number;
  p95: number;
}

function isSlowRequest(record: TelemetryRecord): boolean {
  return isRequest(record) && latencyOf(record) > SLOW_MS;
}

/** The time during which at least one of the nodes ran. They are in the order in which they began. */
function coveredTime(nodes: Node[]): number {
  let covered = 0;
  let reached = -Infinity;
  for (const { event, start, end } of nodes) {
    covered += start >= reached ? durationOf(event) : Math.max(end - reached, 0);
    reached = Math.max(reached, end);
  }
  return covered;
}

/** The children of one name that cover the most time. Nobody waits for a job. */
function heaviestChildren(parents: Node[]): { name: string; nodes: Node[]; ms: number } | undefined {
  const byName = new Map<string, Node[]>();
  for (const child of parents.flatMap(({ children }) => children).sort((a, b) => a.start - b.start)) {
    if (!isSpan(child.event) || isJob(child.event)) continue;
    const name = exactNameOf(child.event);
    if (!byName.get(name)?.push(child)) byName.set(name, [child]);
  }
  const groups = [...byName].map(([name, nodes]) => ({ name, nodes, ms: coveredTime(nodes) }));
  return groups.sort((a, b) => b.ms - a.ms || compareText(a.name, b.name))[0];
}

function delayOf(request: Node): Delay {
  const requestMs = durationOf(request.event);
  let blamed = { nodes: [request], ms: requestMs };
  const path: string[] = [];
  for (let next = heaviestChildren(blamed.nodes); next; next = heaviestChildren(blamed.nodes)) {
    if (next.ms < blamed.ms * MIN_SHARE) break;
    blamed = next;
    path.push(next.name, groupNameOf(next.nodes[0].event));
  }
  const slowest = blamed.nodes.reduce((a, b) => durationOf(b.event) > durationOf(a.event) ? b : a);
  const culpritMs = Math.min(blamed.ms, requestMs);
  return {
    route: routeName(request.event),
    culprit: slowest.event,
    culpritMs,
    requestMs,
    path,
    isAbandoned: !isAnswered(request.event),
  };
}

/** A long poll, or an event stream, which is never pending and lasts until its client leaves. */
function waitsOnPurpose({ event: request, children }: Node, { culprit, block }: Delay): boolean {
  const isStream = request.aborted === true && request.status === 200 &&
    !children.some(({ event }) => isPending(event));
  return culprit === request && !block && (isStream || isLongPoll(request));
}

/** What makes the route slow, if that is a finding already. */
function explanationOf({ groups: [usual], count }: Slowness, known: Finding[]): Finding | undefined {
  const { route, culprit, path, block, isAbandoned } = usual.best.example;
  if (block) return known.find(({ type, keys }) => type === "blocked" && keys.includes(block));
  const meanwhile = known.filter(({ periods }) => periods.includes(usual.bestPeriod));
  // A client that gives up before its request counts as pending leaves only a slow request behind.
  const hang = isAbandoned && meanwhile.find(({ type, places }) => type === "hung" && places.includes(route));
  return hang || meanwhile.find((finding) =>
    path.includes(finding.culprit!) && finding.places.includes(route) &&
    // A call that is slow every time and fails now and then has two faults.
    (finding.type === "n+1" || finding.type === "retry" || 2 * finding.count > count)
  ) || meanwhile.find((finding) => finding.type === "slow" && finding.culprit === exactNameOf(culprit));
}

/** `periods` has the newest first, and is told by that one. */
function findingOf(periods: Slowness[]): Finding {
  const { site, example: { route, culprit, culpritMs, requestMs, isAbandoned } } = periods[0].groups[0].best;
  const name = isRequest(culprit) ? `the handler of ${routeName(culprit)} (no one child span)` : groupNameOf(culprit);
  const share = `${name} takes ${formatDuration(culpritMs)} of ${formatDuration(requestMs)}`;
  const lines = isRequest(culprit) ? formatRouteSite(site) : [...formatSite(site), ...formatOtherSite(culprit)];
  const wording = {
    type: "slow" as const,
    rank: RANK.slow,
    headline: `${route} is slow (p95 ${formatDuration(periods[0].p95)})`,
    details: [share, statementOf(culprit), ...lines, isAbandoned ? GAVE_UP : ""].filter(Boolean),
    otherSite: otherSiteOf(culprit),
    culprit: exactNameOf(culprit),
  };
  return joinFindings(periods.flatMap(({ groups }) => groups).map((group) => ({ ...factsOf(group), ...wording })));
}

export function slowRoutes(history: History, filter: Filter): Rule {
  const groups = createGroups<Delay>(history);
  const blocksDuring = blockFinder(history);
  const isNarrowed = conditionsOf({ ...filter, route: undefined, app: undefined }).length > 0;

  function blockIn(request: TelemetryRecord): string | undefined {
    const blocks = blocksDuring(request).sort(([, a], [, b]) => b - a);
    const blockedMs = blocks.reduce((sum, [, ms]) => sum + ms, 0);
    return blockedMs >= MIN_SHARE * latencyOf(request) ? keyOf(identityOfBlock(blocks[0][0])) : undefined;
  }

  /** Requests that hung or waited for a compiler are in the p95, so the others alone have to be enough to lift it. */
  function slownessIn(runs: Runs | undefined, ofRoute: Group<Delay>[], { routes }: Survey): Slowness | undefined {
    const own = ofRoute.filter(({ bestPeriod }) => bestPeriod === runs?.period);
    if (!runs || own.length === 0) return undefined;
    const count = own.reduce((sum, group) => sum + group.count, 0);
    const selected = isNarrowed ? routes.find(({ name }) => name === own[0].best.example.route) : undefined;
    const isSlow = selected ? selected.p95 > SLOW_MS : count > runs.count - Math.ceil(runs.count * 0.95);
    const { p95 } = selected ?? runs;
    return isSlow && p95 > SLOW_MS ? { groups: own, count, p95 } : undefined;
  }

  /** For each slow route, the periods on either side of the boundary in which it was slow, the newer first. */
  function slowPeriods(survey: Survey): Slowness[][] {
    const byRoute = new Map<string, Group<Delay>[]>();
    for (const group of groups.all().toSorted((a, b) => b.count - a.count || compareText(a.keys[0], b.keys[0]))) {
      const key = workKey(group.best.work!);
      if (!byRoute.get(key)?.push(group)) byRoute.set(key, [group]);
    }
    return [...byRoute].sort(([a], [b]) => compareText(a, b)).map(([key, ofRoute]) => {
      const { after, before } = survey.runs.get(key) ?? {};
      return [after, before].flatMap((runs) => slownessIn(runs, ofRoute, survey) ?? []);
    }).filter((periods) => periods.length > 0).sort(([a], [b]) => b.p95 - a.p95);
  }

  return {
    needs: [{ latencyOver: SLOW_MS }],
    visit(trace) {
      if (!trace.events.some(isSlowRequest) || waitedForCompiler(trace)) return;
      const { traceId, standsFor } = trace;
      for (const node of trace.tree().nodes) {
        if (!isSlowRequest(node.event) || isHung(node) || !trace.concerns(node) && !filter.kind) continue;
        const example = { ...delayOf(node), block: blockIn(node.event) };
        if (waitsOnPurpose(node, example)) continue;
        const [app, time] = [appOf(node.event), node.end];
        const work = { app, name: example.route };
        const key = `${history.periodOf(app, time)} ${workKey(work)} ${example.block ?? exactNameOf(example.culprit)}`;
        const site = isRequest(example.culprit) ? routeSite(example.culprit) : recordedSite(example.culprit);
        const weight = example.requestMs;
        groups.add({ key }, { traceId, standsFor, time, app, places: [], work, site, weight, example });
      }
    },
    /** A route that one of the `known` findings makes slow is noted there, and raises none of its own. */
    findings(survey, known) {
      const findings: Finding[] = [];
      for (const periods of slowPeriods(survey)) {
        const [newest] = periods;
        const { route, block } = newest.groups[0].best.example;
        const explanation = explanationOf(newest, [...known, ...findings]);
        // A block that is no finding was a compiler's.
        if (!explanation && !block) findings.push(findingOf(periods));
        if (!explanation || explanation.type === "hung") continue;
        explanation.rank = Math.min(explanation.rank, RANK.slow);
        const effect = `makes ${route} slow (p95 ${formatDuration(newest.p95)})`;
        if (explanation.details.length < MAX_DETAILS) explanation.details.push(effect);
      }
      return findings;
    },
  };
}
