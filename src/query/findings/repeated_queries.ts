/** N+1: the same query many times within one request. */

import { isFailure } from "../../core/records/is_failure.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { nameOf } from "../names.ts";
import { durationOf, isRequest } from "../record_fields.ts";
import { type Node, type Tree, unitOf } from "../trace_tree.ts";
import { formatDuration } from "../wording.ts";
import { addOccurrence, factsOf, type Group, placesOf, RANK, type Rule } from "./rule.ts";

const MIN_REPEATS = 10;

interface Repeat {
  name: string;
  times: number;
  totalMs: number;
  /** The span that holds the loop, when it is not the request itself. */
  within: string;
}

/** A query that fails over and over is a retry. */
function isAnsweredQuery(record: TelemetryRecord): boolean {
  return record.kind === "db.query" && !isFailure(record);
}

/** The queries of each request, by name. */
function queriesByRequest({ nodes, roots }: Tree): Node[][] {
  const requests = new Map<Node, Map<string, Node[]>>();
  const rootRequest = roots.find(({ event }) => isRequest(event));
  for (const node of nodes) {
    const request = isAnsweredQuery(node.event) && (unitOf(node) ?? rootRequest);
    if (!request || !isRequest(request.event)) continue;
    const byName = requests.get(request) ?? new Map<string, Node[]>();
    const name = nameOf(node.event);
    const same = byName.get(name) ?? [];
    same.push(node);
    requests.set(request, byName.set(name, same));
  }
  return [...requests.values()].flatMap((byName) => [...byName.values()]);
}

export function repeatedQueries(): Rule {
  const groups = new Map<string, Group<Repeat>>();
  return {
    needs: [{ kind: "db.query", failed: false, atLeast: MIN_REPEATS }],
    visit(trace) {
      const { traceId, events, standsFor } = trace;
      if (events.length < MIN_REPEATS || events.filter(isAnsweredQuery).length < MIN_REPEATS) return;
      for (const queries of queriesByRequest(trace.tree())) {
        const [first] = queries;
        if (queries.length < MIN_REPEATS || !trace.concerns(first)) continue;
        const example = {
          name: nameOf(first.event),
          times: queries.length,
          totalMs: queries.reduce((sum, { event }) => sum + durationOf(event), 0),
          within: first.parent && !isRequest(first.parent.event) ? nameOf(first.parent.event) : "",
        };
        const places = placesOf(first, trace.tree());
        // The same query in another route is another loop to mend.
        addOccurrence(groups, `${example.name} ${places[0]}`, {
          traceId,
          standsFor,
          time: first.end,
          places,
          weight: example.times,
          example,
        });
      }
    },
    findings: () =>
      [...groups.values()].map((group) => {
        const { name, times, totalMs, within } = group.best.example;
        return {
          ...factsOf(group),
          type: "n+1",
          rank: RANK.slow,
          headline: `${name} is repeated up to ${times} times in one request (${formatDuration(totalMs)})`,
          details: within ? [`within ${within}`] : [],
          culprit: name,
        };
      }),
  };
}
