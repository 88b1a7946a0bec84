/** The text of `trace`. When it is too long, the way to the failure stays, and then the slowest work. */

import { causeChain } from "../core/records/causes.ts";
import type { TraceReport } from "../query/answers.ts";
import { formatError, identityOf, innerErrors } from "../query/failure_text.ts";
import { durationOf, endOf, isJob, isObject, isPending, isSpan, textOf } from "../query/record_fields.ts";
import type { CodeReader } from "../query/source_lines.ts";
import { formatFrame, userFrames } from "../query/stack_frames.ts";
import type { Node, Tree } from "../query/trace_tree.ts";
import { formatDuration, plural, quote, word } from "../query/wording.ts";
import { CHARACTERS_PER_TOKEN, fitItems, sizeOf } from "./budget.ts";
import { failuresBelow, type Fold, foldSiblings } from "./fold.ts";
import { dataOf, headOf, particularsOf, serviceOf } from "./record_text.ts";

const FRAMES_SHOWN = 3;
const INNER_ERRORS_SHOWN = 10;
/** An answer that has to cut messages shorter than this has no room for code. */
const MIN_MESSAGE_WITH_CODE = 100;
const MAX_INDENT = 12;

interface Row {
  text: string;
  nodes: number;
  parent: Row | undefined;
  /** Rows with more of it get room first. */
  claim: number;
}

function timingOf({ shown, nodes }: Fold): string | undefined {
  if (nodes.length === 1) return shown.event.kind === "job.start" ? "started, not ended" : undefined;
  if (!isSpan(shown.event)) return `×${nodes.length}`;
  const total = nodes.reduce((sum, { event }) => sum + durationOf(event), 0);
  const children = shown.children.length > 0 ? ", shown below" : "";
  return `×${nodes.length} ${formatDuration(total)} (slowest ${formatDuration(durationOf(shown.event))}${children})`;
}

function lineOf(fold: Fold, { roots }: Tree): string {
  const { event, parent, start } = fold.shown;
  const service = serviceOf(event);
  const wait = start - (parent ?? roots[0]).start;
  const parts = [
    headOf(event, timingOf(fold)),
    (isJob(event) || !parent) && wait >= 2 && `(at +${formatDuration(wait)})`,
    textOf(event.route) && event.route !== event.path && `route=${word(event.route)}`,
    particularsOf(event),
    dataOf(event),
    textOf(event.sessionId) && event.sessionId !== parent?.event.sessionId && `session=${word(event.sessionId)}`,
    ...(Array.isArray(event.links) ? event.links.slice(0, 2).filter(isObject) : []).map((link) =>
      `link=${word(link.traceId)}`
    ),
    service && service !== (parent && serviceOf(parent.event)) && `[${service}]`,
  ];
  return parts.filter(Boolean).join(" ");
}

/** An exception is told where it was first recorded, and not again by each span that it passed through. */
function exceptionLines({ event }: Node, told: Set<string>, maxMessage: number, codeAt: CodeReader): string[] {
  if (textOf(event.exception)) return [`! ${quote(event.exception)}`];
  const lines: string[] = [];

  function tell(error: Record<string, unknown>, lead: string): boolean {
    const frames = userFrames(error, lead ? 1 : FRAMES_SHOWN, endOf(event));
    const identity = `${identityOf(error)} ${frames[0]?.place}`;
    if (told.has(identity)) return false;
    told.add(identity);
    const [first, ...callers] = frames.map((frame) => `!   ${formatFrame(frame)}`);
    const code = first && maxMessage >= MIN_MESSAGE_WITH_CODE && codeAt(frames[0].place, endOf(event));
    lines.push(
      `! ${lead}${formatError(error, maxMessage)}`,
      ...[first, code && `!     > ${code}`].filter(Boolean) as string[],
      ...callers,
    );
    return true;
  }

  causeChain(event.exception).every((link, depth) => tell(link, depth > 0 ? "caused by " : ""));
  for (const inner of innerErrors(event.exception).slice(0, INNER_ERRORS_SHOWN)) tell(inner, "with ");
  return lines;
}

function rowsOf({ tree, codeAt }: TraceReport, maxMessage: number): Row[] {
  const failures = failuresBelow(tree);
  const rows: Row[] = [];

  /** Returns the exceptions that were told at or below the fold. */
  function add(fold: Fold, parent: Row | undefined, depth: number): Set<string> {
    const { shown, nodes } = fold;
    const indent = "  ".repeat(Math.min(depth, MAX_INDENT));
    const time = nodes.reduce((sum, { event }) => sum + durationOf(event), 0);
    const row: Row = { text: "", nodes: nodes.length, parent, claim: failures.has(shown) ? Number.MAX_VALUE : time };
    rows.push(row);
    const told = new Set(foldSiblings(shown.children, failures).flatMap((child) => [...add(child, row, depth + 1)]));
    const exception = exceptionLines(shown, told, maxMessage, codeAt).map((line) => `${indent}  ${line}`);
    row.text = [indent + lineOf(fold, tree), ...exception].join("\n");
    if (exception.length > 0 && failures.has(shown) || isPending(shown.event)) row.claim = Infinity;
    return told;
  }

  for (const fold of foldSiblings(tree.roots, failures)) add(fold, undefined, 0);
  return rows;
}

/** Each row after its ancestors, the strongest claims first. */
function byClaim(rows: Row[]): Row[] {
  const ordered = new Set<Row>();
  const take = (row: Row | undefined): void => {
    if (!row || ordered.has(row)) return;
    take(row.parent);
    ordered.add(row);
  };
  rows.toSorted((a, b) => a.claim === b.claim ? 0 : b.claim - a.claim).forEach(take);
  return [...ordered];
}

export function traceText(report: TraceReport, room: number): string[] {
  const { row, tree } = report;
  const { traceId, start, duration_ms, failed, events } = row;
  const outcome = failed ? "FAILED" : row.hung ? "HUNG" : "ok";
  const head = `trace ${word(traceId)} ${outcome}, ${formatDuration(duration_ms)}, ${
    plural(events, "event")
  }, ${start}`;
  const warnings = tree.warnings.map((warning) => `Warning: ${warning}`);
  const rows = rowsOf(report, Math.min(Math.max(room / 12, 60), 8192));
  const tokensForAll = Math.ceil(sizeOf([head, ...warnings, ...rows.map(({ text }) => text)]) / CHARACTERS_PER_TOKEN);

  const claims = byClaim(rows);
  let shown = 0;
  const fitted = fitItems(claims.map(({ text }) => text), room - sizeOf([head, ...warnings]), (count) => {
    shown = count;
    const hidden = claims.slice(count).reduce((sum, { nodes }) => sum + nodes, 0);
    const enough = Math.ceil(tokensForAll / 100) * 100;
    return hidden > 0 ? [`${hidden} more not shown: raise --max-tokens to about ${enough}, or use --json.`] : [];
  });
  const kept = new Set(claims.slice(0, shown));
  return [head, ...rows.filter((each) => kept.has(each)).map(({ text }) => text), ...fitted.slice(shown), ...warnings];
}
