/** Tells a trace's root causes from the failures that merely followed from them. */

import { causeChain } from "../../core/records/causes.ts";
import { isFailure } from "../../core/records/is_failure.ts";
import { identityOf } from "../failure_text.ts";
import { isCall, isJob, isSpan, textOf } from "../record_fields.ts";
import type { Node, Tree } from "../trace_tree.ts";
import { isCrash } from "./failure_kinds.ts";

export interface RootCause {
  /** The deepest record that failed. */
  cause: Node;
  /** The failures that followed from it, in order: error logs, and the spans that it passed through. */
  effects: Node[];
}

/** How many of a span's latest root causes a later failure is compared with, which keeps the work linear. */
const MAX_CANDIDATES = 50;
/** A shorter message may turn up in another by chance. */
const MIN_QUOTE = 4;

function identitiesOf({ event }: Node): string[] {
  return causeChain(event.exception).map(identityOf);
}

/** Whether one record is a log with no exception, which has the other's as text: `console.error(error.stack)`. */
function quotes({ event: log }: Node, { event: other }: Node): boolean {
  const message = log.kind === "log" && !log.exception ? textOf(other.exception?.message) : "";
  return message.length >= MIN_QUOTE && textOf(log.message).includes(message);
}

/** An ORM throws an error of its own with its driver's message, and seldom names the driver's as the cause. */
function rewraps({ event: later }: Node, { event: call }: Node): boolean {
  const message = isCall(call) && !isCall(later) ? textOf(call.exception?.message) : "";
  if (message.length >= MIN_QUOTE && textOf(later.exception?.message).includes(message)) return true;
  return call.kind === "db.query" && /^Sequelize\w+ConstraintError$/.test(textOf(later.exception?.name));
}

/** It cleans up while an error is on its way out, so its success is no sign of recovery. */
function isRollback({ event }: Node): boolean {
  return event.kind === "db.query" && event.operation === "rollback";
}

function lastRecordOf({ cause, effects }: RootCause): Node {
  return effects.at(-1) ?? cause;
}

/**
 * The earlier root causes that a failure follows from: those with the same exception, or else those after which no work
 * succeeded. A span that failed with no exception of its own is put down to the latest root cause in it.
 */
function explain(node: Node, earlier: RootCause[], lastSuccessAt: number): RootCause[] {
  const candidates = earlier.slice(-MAX_CANDIDATES);
  const own = identitiesOf(node);
  const isSame = (other: Node): boolean =>
    identitiesOf(other).some((identity) => own.includes(identity)) || quotes(node, other) || quotes(other, node) ||
    rewraps(node, other);
  const same = candidates.filter((each) => isSame(each.cause) || isSame(lastRecordOf(each)));
  if (same.length > 0) return same;

  const latest = candidates.at(-1);
  if (!latest) return [];
  const last = lastRecordOf(latest);
  const wasRecovered = lastSuccessAt >= last.end;
  if (isSpan(node.event)) return own.length === 0 || !wasRecovered ? [latest] : [];
  // A process dies of the exception that it names, and of nothing else.
  if (isCrash(node.event)) return [];
  // A page that crashes has a bug of its own, whatever the server answered.
  if (node.event.source === "browser" && node.event.exception && node.event.attrs?.mechanism !== "console") return [];
  // An error log reports the work that failed just before it. Two logs in a row are two complaints.
  return isSpan(last.event) && !wasRecovered ? [latest] : [];
}

/** Times are whole milliseconds. Within one, work fails before it is logged, in whatever order they were stored. */
function byEnd(a: Node, b: Node): number {
  const isFailedWork = ({ event }: Node): number => Number(isSpan(event) && isFailure(event));
  return a.end - b.end || isFailedWork(b) - isFailedWork(a);
}

export function findRootCauses({ roots }: Tree): RootCause[] {
  const rootCauses: RootCause[] = [];

  function blame(node: Node, explanations: RootCause[]): RootCause[] {
    for (const each of explanations) each.effects.push(node);
    if (explanations.length > 0) return explanations;
    rootCauses.push({ cause: node, effects: [] });
    return rootCauses.slice(-1);
  }

  /** Goes through siblings in the order in which they ended, and then through their parent. Returns what failed it. */
  function visit(parent: Node | undefined, children: Node[]): RootCause[] {
    const earlier: RootCause[] = [];
    // When the latest work began that succeeded since the latest failure.
    let lastSuccessAt = -Infinity;
    for (const child of children.toSorted(byEnd)) {
      const { event } = child;
      if (isFailure(event) && !isSpan(event) && !isJob(event) && child.children.length === 0) {
        const explanations = explain(child, earlier, lastSuccessAt);
        const blamed = blame(child, explanations);
        if (explanations.length === 0) earlier.push(...blamed);
        lastSuccessAt = -Infinity;
        continue;
      }
      const escaped = visit(child, child.children);
      // A job runs by itself, so its fate says nothing about the request that sent it.
      if (isJob(event)) continue;
      earlier.push(...escaped);
      if (isFailure(event)) lastSuccessAt = -Infinity;
      else if (isSpan(event) && !isRollback(child)) lastSuccessAt = Math.max(lastSuccessAt, child.start);
    }
    return parent && isFailure(parent.event) ? blame(parent, explain(parent, earlier, lastSuccessAt)) : [];
  }

  visit(undefined, roots);
  return rootCauses;
}
