/** The questions, asked of any source. Each report holds its public JSON, and what only the text shows. */

import { storedRecord, withSpansMapped } from "./bridged_spans.ts";
import { type Filter, parseFilter } from "./filter.ts";
import { allFailures } from "./findings/failure_groups.ts";
import { createFinder, RULES } from "./findings/finder.ts";
import { type Finding, titleOf, worstOfEachType } from "./findings/finding.ts";
import { foldPlumbing } from "./fold_plumbing.ts";
import { BEGINNING } from "./history.ts";
import { QueryError } from "./query_error.ts";
import type * as Query from "./query_types.ts";
import { compareText, endOf, isoTime } from "./record_fields.ts";
import { queryCounter, routeChanges } from "./route_changes.ts";
import type { Source, Survey, SurveyPlan, Trace } from "./source.ts";
import { type CodeReader, codeReader } from "./source_lines.ts";
import type { Frame } from "./stack_frames.ts";
import { rowOf } from "./trace_row.ts";
import { buildTree, type Node, type Tree } from "./trace_tree.ts";
import { quote, word } from "./wording.ts";

const DEFAULT_LIST_LIMIT = 20;
const DEFAULT_GROUP_LIMIT = 100;

export interface FindingsReport {
  survey: Survey;
  /** All of them, whatever the limit. */
  findings: Finding[];
  /** The line of code at one of a finding's sites. */
  codeOf(finding: Finding, site: Frame): string | undefined;
}

export interface SummaryReport extends FindingsReport {
  json: Query.Summary;
  /** Those in the JSON. */
  listed: Finding[];
}

export type Change = "new" | "still" | "untried" | "gone";

export interface DiffReport extends FindingsReport {
  json: Query.Comparison;
  /** Those in the JSON. */
  listed: Record<Change, Finding[]>;
}

export interface ErrorsReport extends FindingsReport {
  json: Query.ErrorList;
}

export interface TraceReport {
  json: Query.TraceTree;
  row: Query.TraceRow;
  tree: Tree;
  codeAt: CodeReader;
}

function codeReaderOf(source: Source): CodeReader {
  return codeReader(source.places?.() ?? []);
}

async function find(
  source: Source,
  filter: Filter,
  rules = RULES,
  plan?: Partial<SurveyPlan>,
): Promise<FindingsReport> {
  const finder = createFinder(rules, filter);
  function prepare(history: Survey["history"]): ReturnType<SurveyPlan["prepare"]> {
    plan?.prepare?.(history);
    return finder.prepare(history);
  }
  const survey = await source.survey(filter, finder.visit, { ...plan, prepare });
  survey.routes.sort((a, b) => b.errors - a.errors || b.count - a.count || compareText(a.name, b.name));
  const codeAt = codeReaderOf(source);
  function codeOf({ app, time, preventsStart }: Finding, { place }: Frame): string | undefined {
    // A process runs its files as they were when it started, whatever has been saved since.
    const start = survey.history.startBefore(app, time);
    return codeAt(place, start > BEGINNING && !preventsStart ? start : time);
  }
  return { survey, findings: finder.findings(survey), codeOf };
}

function publicFinding(finding: Finding): Query.Finding {
  const { type, count, traceId, site, state } = finding;
  return { type, title: titleOf(finding), count, traceId, ...site && { site: site.place }, state };
}

function firstOf(findings: Finding[], limit: number | undefined): Finding[] {
  const kept = new Set([...findings.slice(0, limit ?? DEFAULT_GROUP_LIMIT), ...limit ? [] : worstOfEachType(findings)]);
  return findings.filter((finding) => kept.has(finding));
}

function summaryOf(report: FindingsReport, { limit }: Query.Filters): SummaryReport {
  const { events, traces, skippedLines, routes } = report.survey;
  const listed = firstOf(report.findings, limit);
  return {
    ...report,
    json: { events, traces, skippedLines, findings: listed.map(publicFinding), routes },
    listed,
  };
}

export async function askSummary(source: Source, options: Query.Filters): Promise<SummaryReport> {
  return summaryOf(await find(source, parseFilter(options)), options);
}

/** The summary, with only the findings since the last mark that are not gone. */
export async function askCheck(source: Source, options: Query.Filters): Promise<SummaryReport> {
  const report = await find(source, parseFilter(options));
  const { mark } = report.survey.history;
  const findings = report.findings.filter(({ state, last }) => state !== "gone" && (!mark || last >= endOf(mark)));
  return summaryOf({ ...report, findings }, options);
}

export function changeOf({ state, count, since }: Finding): Change {
  if (state === "gone" || state === "untried") return state;
  return since < count ? "still" : "new";
}

export async function askDiff(source: Source, options: Query.Filters): Promise<DiffReport> {
  const filter = parseFilter(options);
  const queries = queryCounter();
  const report = await find(source, filter, RULES, queries);
  const { history, runs } = report.survey;
  const withChange = (change: Change): Finding[] =>
    firstOf(report.findings.filter((finding) => changeOf(finding) === change), options.limit);
  const listed = {
    new: withChange("new"),
    gone: withChange("gone"),
    untried: withChange("untried"),
    still: withChange("still"),
  };
  const start = filter.app && history.boundaries.find(({ app }) => app === filter.app);
  const json = {
    boundary: (filter.app ? start || history.mark : history.boundaries[0]) ?? null,
    new: listed.new.map(publicFinding),
    gone: listed.gone.map(publicFinding),
    untried: listed.untried.map(publicFinding),
    still: listed.still.map(publicFinding),
    routes: routeChanges(runs, queries, filter),
  };
  return { ...report, json, listed };
}

export async function askErrors(source: Source, options: Query.Filters): Promise<ErrorsReport> {
  const report = await find(source, parseFilter({ ...options, errors: true }), [allFailures], { skipsRuns: true });
  report.findings.sort((a, b) => b.count - a.count || compareText(titleOf(a), titleOf(b)));
  const groups = report.findings.slice(0, options.limit ?? DEFAULT_GROUP_LIMIT).map((finding) => {
    const { count, first, last, traceId } = finding;
    return { title: titleOf(finding), count, first: isoTime(first), last: isoTime(last), traceId };
  });
  return { ...report, json: { groups } };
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
  return { event: storedRecord(event), children: children.map(publicNode) };
}

export async function askTrace(source: Source, options: Query.GetTraceOptions): Promise<TraceReport> {
  const { traceId: wanted = "last" } = options;
  if (typeof wanted !== "string" || !wanted.trim()) {
    throw new QueryError("usage", '"traceId" must be a trace id, the start of one, or "last".');
  }
  const trace = withSpansMapped(await findTrace(source, wanted.trim(), parseFilter(options)));
  const tree = buildTree(trace.events);
  if (trace.isPartial) {
    tree.warnings.unshift(`Only ${trace.events.length} records of this trace are shown. "search" reaches them all.`);
  }
  const row = rowOf(trace, tree);
  const { traceId, duration_ms, failed } = row;
  return {
    json: { traceId, duration_ms, failed, roots: tree.roots.map(publicNode), warnings: tree.warnings },
    row,
    // The JSON above keeps every record.
    tree: foldPlumbing(tree),
    codeAt: codeReaderOf(source),
  };
}
