/** Routes whose p95 is over a second, with the work that takes the time. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { groupNameOf, routeName, UNMATCHED_ROUTE } from "../names.ts";
import type { RouteStats } from "../query_types.ts";
import { compareText, durationOf, isJob, isRequest, isSpan, latencyOf } from "../record_fields.ts";
import type { Node } from "../trace_tree.ts";
import { formatDuration } from "../wording.ts";
import { addOccurrence, factsOf, type Finding, type Group, RANK, type Rule } from "./rule.ts";

const SLOW_MS = 1000;
/** Children that cover less of a span than this leave the blame with the span itself. */
const MIN_SHARE = 0.4;

interface Delay {
  route: string;
  culprit: string;
  culpritMs: number;
  requestMs: number;
  /** The group names from the request down to the culprit. */
  path: string[];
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
    const name = groupNameOf(child.event);
    if (!byName.get(name)?.push(child)) byName.set(name, [child]);
  }
  const groups = [...byName].map(([name, nodes]) => ({ name, nodes, ms: coveredTime(nodes) }));
  return groups.sort((a, b) => b.ms - a.ms || compareText(a.name, b.name))[0];
}

function delayOf(request: Node): Delay {
  const route = routeName(request.event);
  const requestMs = durationOf(request.event);
  let blamed = { name: route, nodes: [request], ms: requestMs };
  const path = [route];
  for (let next = heaviestChildren(blamed.nodes); next; next = heaviestChildren(blamed.nodes)) {
    if (next.ms < blamed.ms * MIN_SHARE) break;
    blamed = next;
    path.push(next.name);
  }
  const culprit = isRequest(blamed.nodes[0].event) ? `the handler of ${blamed.name} (no one child span)` : blamed.name;
  return { route, culprit, culpritMs: Math.min(blamed.ms, requestMs), requestMs, path };
}

export interface SlowRoutes extends Pick<Rule, "needs" | "visit"> {
  /** A route that one of the `known` findings makes slow is noted there, and raises none of its own. */
  findings(routes: RouteStats[], known: Finding[]): Finding[];
}

export function slowRoutes(): SlowRoutes {
  const groups = new Map<string, Group<Delay>>();

  /** For each route, the culprit of most of its slow requests, and the number of them all. */
  function usualDelays(): Map<string, Group<Delay>> {
    const usual = new Map<string, Group<Delay>>();
    for (const [, group] of [...groups].sort(([a, inA], [b, inB]) => inB.count - inA.count || compareText(a, b))) {
      const { route } = group.best.example;
      usual.set(route, { ...usual.get(route) ?? group, count: group.count + (usual.get(route)?.count ?? 0) });
    }
    return usual;
  }

  return {
    needs: [{ latencyOver: SLOW_MS }],
    visit(trace) {
      if (!trace.events.some(isSlowRequest)) return;
      const { traceId, standsFor } = trace;
      for (const node of trace.tree().nodes) {
        if (!isSlowRequest(node.event)) continue;
        const example = delayOf(node);
        const seen = { traceId, standsFor, time: node.end, places: [], weight: example.requestMs, example };
        addOccurrence(groups, `${example.route} ${example.culprit}`, seen);
      }
    },
    findings(routes, known) {
      const delays = usualDelays();
      const findings: Finding[] = [];
      for (const { name, p95 } of routes.toSorted((a, b) => b.p95 - a.p95 || compareText(a.name, b.name))) {
        const group = delays.get(name);
        if (p95 <= SLOW_MS || !group || name === UNMATCHED_ROUTE) continue;
        const { culprit, culpritMs, requestMs, path } = group.best.example;
        const slowness = `${name} slow (p95 ${formatDuration(p95)})`;
        const explanation = known.find((finding) =>
          path.indexOf(finding.culprit!) > 0 && finding.places.includes(name) &&
          // A call that is slow every time and fails now and then has two faults.
          (finding.type === "n+1" || finding.type === "retry" || 2 * finding.count > group.count)
        ) ?? findings.find((finding) =>
          finding.culprit === culprit
        );
        if (explanation) {
          explanation.rank = Math.min(explanation.rank, RANK.slow);
          if (explanation.details.length < 5) explanation.details.push(`makes ${slowness}`);
          continue;
        }
        findings.push({
          ...factsOf(group),
          type: "slow",
          rank: RANK.slow,
          headline: `${name} is slow (p95 ${formatDuration(p95)})`,
          details: [`${culprit} takes ${formatDuration(culpritMs)} of ${formatDuration(requestMs)}`],
          culprit,
        });
      }
      return findings;
    },
  };
}
