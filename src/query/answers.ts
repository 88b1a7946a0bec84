/** The five questions, asked of any source. Each report holds its public JSON, and what only the text shows. */

import { type Filter, parseFilter } from "./filter.ts";
import { failureGroups } from "./findings/failure_groups.ts";
import { createFinder } from "./findings/finder.ts";
import { type Finding, titleOf, treeAdder, worstOfEachType } from "./findings/rule.ts";
import { QueryError } from "./query_error.ts";
import type * as Query from "./query_types.ts";
import { compareText, isoTime } from "./record_fields.ts";
import type { Source, Survey, Trace } from "./source.ts";
import { rowOf } from "./trace_row.ts";
import { buildTree, type Node, type Tree } from "./trace_tree.ts";
import { quote, word } from "./wording.ts";

const DEFAULT_LIST_LIMIT = 20;
const DEFAULT_GROUP_LIMIT = 100;

export interface SummaryReport {
  json: Query.Summary;
  survey: Survey;
  /** All of them, whatever the limit. */
  findings: Finding[];
  /** Those in the JSON. */
  listed: Finding[];
  problems: Finding[];
}

export interface ErrorsReport {
  json: Query.ErrorList;
  /** All of them, whatever the limit. */
  findings: Finding[];
}

export interface TraceReport {
  json: Query.TraceTree;
  row: Query.TraceRow;
  tree: Tree;
}

export async function askSummary(source: Source, options: Query.Filters): Promise<SummaryReport> {
  const filter = parseFilter(options);
  const finder = createFinder(filter);
  const survey = await source.survey(filter, finder.visit, finder);
  const { events, traces, skippedLines, routes } = survey;
  routes.sort((a, b) => b.errors - a.errors || b.count - a.count || compareText(a.name, b.name));
  const findings = finder.findings(survey);
  const listed = findings.slice(0, options.limit ?? DEFAULT_GROUP_LIMIT);
  if (!options.limit) listed.push(...worstOfEachType(findings).filter((finding) => !listed.includes(finding)));
  const shown = listed.map((finding) => (
    { type: finding.type, title: titleOf(finding), count: finding.count, traceId: finding.traceId }
  ));
  return {
    json: { events, traces, skippedLines, findings: shown, routes },
    survey,
    findings,
    problems: findings,
    listed,
  };
}

export async function askErrors(source: Source, options: Query.Filters): Promise<ErrorsReport> {
  const filter = parseFilter({ ...options, errors: true });
  const failures = failureGroups({ keepsHarmless: true });
  const withTree = treeAdder(filter);
  await source.survey(filter, (trace) => failures.visit(withTree(trace)), failures);
  const findings = failures.byCause().sort((a, b) => b.count - a.count || compareText(titleOf(a), titleOf(b)));
  const groups = findings.slice(0, options.limit ?? DEFAULT_GROUP_LIMIT).map((finding) => {
    const { count, first, last, traceId } = finding;
    return { title: titleOf(finding), count, first: isoTime(first), last: isoTime(last), traceId };
  });
  return { json: { groups }, findings };
}

export function askTraces(source: Source, options: Query.Filters): Promise<Query.TraceList> {
  return source.listTraces(parseFilter(options), options.limit ?? DEFAULT_LIST_LIMIT, !!options.session);
}

export function askSearch(source: Source, options: Query.SearchOptions): Promise<Query.SearchResult> {
  return source.search(parseFilter(options), options.limit ?? DEFAULT_LIST_LIMIT, !!options.session);
}

async function findTrace(source: Source, wanted: string, filter: Filter): Promise<Trace> {
  if (wanted === "last") {
    const last = await source.lastTrace(filter);
    if (last) return last;
    const which = Object.keys(filter).length > 0 ? "matches the filters" : "has a span or a failure";
    throw new QueryError("no_trace", `No trace ${which}. "search" lists single records.`);
  }
  // A `traceparent` header is what a response shows, so it is taken for the id in it.
  const id = /^[\da-f]{2}-([\da-f]{32})-[\da-f]{16}-[\da-f]{2}$/i.exec(wanted)?.[1] ?? wanted;
  let found = await source.findTraces(id);
  if (found.length === 0 && id !== id.toLowerCase()) found = await source.findTraces(id.toLowerCase());
  if (found.length === 1) return found[0];
  if (found.length === 0) {
    const hint = 'It may have been rotated away, or be in another log. "traces" lists those that are here.';
    throw new QueryError("no_trace", `No trace id starts with ${quote(id)}. ${hint}`);
  }
  const ids = found.map(({ traceId }) => word(traceId)).sort().join(", ");
  throw new QueryError("no_trace", `Several trace ids start with ${quote(id)}, such as ${ids}. Give more of the id.`);
}

function publicNode({ event, children }: Node): Query.TraceNode {
  return { event, children: children.map(publicNode) };
}

export async function askTrace(source: Source, options: Query.GetTraceOptions): Promise<TraceReport> {
  const { traceId: wanted = "last" } = options;
  if (typeof wanted !== "string" || !wanted.trim()) {
    throw new QueryError("usage", '"traceId" must be a trace id, the start of one, or "last".');
  }
  const trace = await findTrace(source, wanted.trim(), parseFilter(options));
  const tree = buildTree(trace.events);
  if (trace.isPartial) {
    tree.warnings.unshift(`Only ${trace.events.length} records of this trace are shown. "search" reaches them all.`);
  }
  const row = rowOf(trace);
  const { traceId, duration_ms, failed } = row;
  return {
    json: { traceId, duration_ms, failed, roots: tree.roots.map(publicNode), warnings: tree.warnings },
    row,
    tree,
  };
}
