/** N+1: the same query many times within one request. */

import { isFailure } from "../../core/records/is_failure.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import type { History } from "../history.ts";
import { exactNameOf, nameOf, statementOf } from "../names.ts";
import { durationOf, isRequest, textOf } from "../record_fields.ts";
import { formatOtherSite, formatSite, otherSiteOf, recordedSite } from "../sites.ts";
import { isQuery, type Node, type Tree, unitOf } from "../trace_tree.ts";
import { formatDuration } from "../wording.ts";
import { RANK } from "./finding.ts";
import { createGroups, factsOf } from "./groups.ts";
import { occurrenceAt } from "./occurrences.ts";
import type { Rule } from "./rule.ts";

const MIN_REPEATS = 10;
/** These come with each query of a loop that opens a transaction each time, and are no loops of their own. */
const TRANSACTION_CONTROL = /^(?:begin|start|commit|end|rollback|savepoint|release|multi|exec)$/;

interface Repeat {
  query: TelemetryRecord;
  times: number;
  totalMs: number;
  /** The span that holds the loop, when it is not the request itself. */
  within: string;
}

/** A query that fails over and over is a retry. */
function isAnsweredQuery(record: TelemetryRecord): boolean {
  return record.kind === "db.query" && !isFailure(record);
}

function groupBy<K>(nodes: Node[], keyOf: (node: Node) => K): Map<K, Node[]> {
  const groups = new Map<K, Node[]>();
  for (const node of nodes) {
    const key = keyOf(node);
    if (!groups.get(key)?.push(node)) groups.set(key, [node]);
  }
  return groups;
}

/** One statement on several lines is several queries. Those whose line is not known go with the busiest. */
function splitByLine(queries: Node[]): Node[][] {
  const lines = groupBy(queries, ({ event }) => textOf(event.site));
  const unknown = lines.get("") ?? [];
  lines.delete("");
  const [busiest = [], ...others] = [...lines.values()].sort((a, b) => b.length - a.length);
  return [[...busiest, ...unknown], ...others];
}

/** Each request's queries, those that are the same together. Those that were sent in one batch cost one round trip. */
function sameQueries({ nodes, roots }: Tree): Node[][] {
  const rootRequest = roots.find(({ event }) => isRequest(event));
  const queries = nodes.filter((node) =>
    isQuery(node) && !isFailure(node.event) && !node.event.attrs?.batched &&
    !TRANSACTION_CONTROL.test(textOf(node.event.operation))
  );
  return [...groupBy(queries, (node) => unitOf(node) ?? rootRequest)]
    .filter(([request]) => request && isRequest(request.event))
    .flatMap(([, own]) => [...groupBy(own, ({ event }) => exactNameOf(event)).values()])
    .flatMap(splitByLine);
}

export function repeatedQueries(history: History): Rule {
  const groups = createGroups<Repeat>(history);
  return {
    needs: [{ kind: "db.query", failed: false, atLeast: MIN_REPEATS }],
    visit(trace) {
      const { events } = trace;
      if (events.length < MIN_REPEATS || events.filter(isAnsweredQuery).length < MIN_REPEATS) return;
      for (const queries of sameQueries(trace.tree())) {
        const [first] = queries;
        if (queries.length < MIN_REPEATS || !trace.concerns(first)) continue;
        const example = {
          query: first.event,
          times: queries.length,
          totalMs: queries.reduce((sum, { event }) => sum + durationOf(event), 0),
          within: first.parent && !isRequest(first.parent.event) ? nameOf(first.parent.event) : "",
        };
        const occurrence = occurrenceAt(first, trace);
        const site = recordedSite(first.event);
        // The same query in another route is another loop to mend, even where both call one helper.
        const identity = { key: `${exactNameOf(first.event)} ${occurrence.places[0]}`, place: site?.place };
        groups.add(identity, { ...occurrence, site, weight: example.times, example });
      }
    },
    findings: () =>
      groups.all().map((group) => {
        const { query, times, totalMs, within } = group.best.example;
        return {
          ...factsOf(group),
          type: "n+1",
          rank: RANK.slow,
          headline: `${nameOf(query)} is repeated up to ${times} times in one request (${formatDuration(totalMs)})`,
          details: [
            statementOf(query),
            ...formatSite(group.best.site),
            ...formatOtherSite(query),
            within && `within ${within}`,
          ].filter(Boolean),
          otherSite: otherSiteOf(query),
          culprit: exactNameOf(query),
        };
      }),
  };
}
