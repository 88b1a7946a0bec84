/** One trace as the lines of a waterfall, with its root causes. */

import { isFailure } from "../core/records/is_failure.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import type { TraceReport } from "../query/answers.ts";
import { failureLabel } from "../query/failure_text.ts";
import { describeCause } from "../query/findings/describe_cause.ts";
import { findRootCauses } from "../query/findings/root_causes.ts";
import { nameOf } from "../query/names.ts";
import { durationOf, isRequest, isSpan, textOf } from "../query/record_fields.ts";
import { lineageOf, type Node, type Tree } from "../query/trace_tree.ts";
import { escapeUnprintable, word } from "../query/wording.ts";
import { CHARACTERS_PER_TOKEN, DEFAULT_MAX_TOKENS } from "../text/budget.ts";
import { detailsWithCode } from "../text/finding_text.ts";
import { serviceOf } from "../text/record_text.ts";
import { traceText } from "../text/trace_text.ts";
import type { Cause, SpanDetails, SpanView, TraceView } from "./api_types.ts";
import { traceItem } from "./overview.ts";
import { detailsOf } from "./span_details.ts";
import { offsetsOf, ticksOf } from "./time_axis.ts";
import { timing } from "./timing.ts";

const MAX_SPANS = 2000;
const STATEMENT_SHOWN = 200;
const CAUSES_SHOWN = 3;

/** All the nodes or, of too many, the failures and then the slowest, each with its ancestors. */
function nodesToShow({ nodes }: Tree, causes: Node[]): Node[] {
  const failures = nodes.filter(({ event }) => isFailure(event));
  const slowest = nodes.toSorted((a, b) => durationOf(b.event) - durationOf(a.event));
  const kept = new Set<Node>();
  for (const node of [...causes, ...failures, ...slowest]) {
    if (kept.size >= MAX_SPANS) break;
    for (const each of lineageOf(node)) kept.add(each);
  }
  return nodes.filter((node) => kept.has(node));
}

/** A span's id or, for a record without one, its time. Records that share either are numbered. */
function keysOf(nodes: Node[]): Map<Node, string> {
  const uses = new Map<string, number>();
  return new Map(nodes.map((node) => {
    const id = textOf(node.event.spanId) || String(node.end);
    uses.set(id, (uses.get(id) ?? 0) + 1);
    return [node, `${id} ${uses.get(id)}`];
  }));
}

function outcomeOf(event: TelemetryRecord): string {
  if (event.kind === "job.start") return "not ended";
  if (event.kind === "http.pending") return "no answer";
  if (event.aborted === true) return "aborted";
  if (event.kind === "metric") return [event.value, event.unit].filter(textOf).map(word).join(" ");
  const status = isRequest(event) ? event.status : event.httpStatus;
  if (textOf(status)) return word(status);
  return isFailure(event) ? failureLabel(event) || word(textOf(event.exception?.name) || "failed") : "";
}

/** The different root causes, worst first. */
function causesIn(tree: Tree): (ReturnType<typeof describeCause> & { cause: Node })[] {
  const descriptions = findRootCauses(tree).map((fault) => ({ ...describeCause(fault), cause: fault.cause }));
  const distinct = new Map(descriptions.toReversed().map((description) => [description.key, description]));
  return [...distinct.values()].sort((a, b) => a.rank - b.rank || a.cause.end - b.cause.end).slice(0, CAUSES_SHOWN);
}

/** The details of one line of the whole waterfall. */
export function spanDetailsOf({ tree, codeAt }: TraceReport, key: string): SpanDetails | undefined {
  for (const [node, its] of keysOf(tree.nodes)) if (its === key) return detailsOf(node.event, codeAt);
}

export function traceViewOf(report: TraceReport, showsAll: boolean): TraceView {
  const { row, tree, codeAt } = report;
  const causes = causesIn(tree);
  const nodes = showsAll ? tree.nodes : nodesToShow(tree, causes.map(({ cause }) => cause));
  const offsets = offsetsOf(nodes);
  const keys = keysOf(tree.nodes);
  const isCut = nodes.length < tree.nodes.length;

  const spans = nodes.map((node): SpanView => {
    const { event, parent } = node;
    return {
      key: keys.get(node)!,
      depth: lineageOf(node).length - 1,
      name: nameOf(event),
      family: event.kind.split(".")[0],
      service: parent && serviceOf(parent.event) === serviceOf(event) ? "" : serviceOf(event),
      outcome: outcomeOf(event),
      failed: isFailure(event),
      offset: timing(offsets.get(node)!),
      duration: isSpan(event) ? timing(durationOf(event)) : undefined,
      statement: escapeUnprintable(textOf(event.statement).slice(0, STATEMENT_SHOWN)) || undefined,
      ...tree.nodes.length <= MAX_SPANS && detailsOf(event, codeAt),
    };
  });
  const extent = Math.max(...spans.map(({ offset, duration }) => offset.ms + (duration?.ms ?? 0)), 0.5);
  const cut = `Of ${tree.nodes.length} records, ${nodes.length} are shown: the failures, then the slowest. ` +
    `"agent-telemetry trace ${word(row.traceId)} --json" gives the rest.`;

  return {
    ...traceItem(row),
    spans,
    isCut,
    extent,
    ticks: ticksOf(extent),
    causes: causes.map(({ cause, ...description }): Cause => ({
      headline: description.headline,
      details: detailsWithCode(description, (site) => codeAt(site.place, cause.end)),
      spanKey: keys.get(cause)!,
    })),
    warnings: isCut ? [...tree.warnings, cut] : tree.warnings,
    text: traceText(report, DEFAULT_MAX_TOKENS * CHARACTERS_PER_TOKEN).join("\n"),
    sessions: [...new Set(nodes.map(({ event }) => textOf(event.sessionId)))].filter(Boolean),
  };
}
