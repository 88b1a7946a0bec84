/** The failed records of healthy traffic. `errors` lists them, and `summary` does not. */

import { causeChain } from "../../core/records/causes.ts";
import { isFailure } from "../../core/records/is_failure.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { nameOf } from "../names.ts";
import { isJob, isRequest, isSpan, textOf } from "../record_fields.ts";
import { lineageOf, type Node, type Tree, unitOf } from "../trace_tree.ts";
import { hasMistake, isCall } from "./describe_cause.ts";
import type { RootCause } from "./root_causes.ts";

/** HTTP statuses, and the codes of Prisma, PostgREST and Postgres, that say "there is no such thing". */
const NOT_FOUND = /^(?:404|410|P2025|PGRST116)$/;
/** Those that turn down what was asked, and would do so again. */
const TURNED_DOWN = /^(?:40[0-69]|41\d|42[234]|P200[023]|P2025|PGRST116|2[23]\w{3})$/;
/** What Node and its body parsers throw at a handler whose client has gone. */
const HUNG_UP = /^(?:ECONNRESET|ECONNABORTED|ERR_STREAM_PREMATURE_CLOSE)$/;
/** Hono's Node server aborts a request's signal with one of these texts, and no error. */
const HUNG_UP_REASON = /^(?:Error: aborted|Client connection prematurely closed\.)$/;
const SYSTEM_ERROR = /^E[A-Z_]+$/;

function answerOf({ httpStatus, errorCode }: TelemetryRecord): string {
  return textOf(errorCode) || textOf(httpStatus);
}

function isAbort(record: TelemetryRecord): boolean {
  return record.error === "AbortError" ||
    causeChain(record.exception).some(({ name, message, code }) =>
      name === "AbortError" || HUNG_UP_REASON.test(textOf(message)) || !isCall(record) && HUNG_UP.test(textOf(code))
    );
}

/** Work that a page gave up, or whose client hung up. Any other abort on a server is most likely a timeout. */
export function isCancelled(node: Node): boolean {
  if (!isAbort(node.event)) return false;
  return node.event.source === "browser" || lineageOf(node).some(({ event }) => event.aborted === true);
}

/** Whether the app took the failure for its user's mistake, which an outage never is. */
function isExpectedAnswer(cause: Node): boolean {
  const { event } = cause;
  const unit = unitOf(cause.parent)?.event;
  const isAnsweredWith4xx = !!unit && isRequest(unit) && Number(unit.status) >= 400 && Number(unit.status) < 500;
  if (isCall(event)) return (isAnsweredWith4xx || event.source === "browser") && TURNED_DOWN.test(answerOf(event));
  return isAnsweredWith4xx && !causeChain(event.exception).some(({ code }) => SYSTEM_ERROR.test(textOf(code)));
}

/** Tells whether the same work succeeded afterwards, within the same request or job. */
function retryTest({ nodes }: Tree): (node: Node) => boolean {
  const lastSuccess = new Map<Node | undefined, Map<string, number>>();
  for (const node of nodes) {
    if (!isSpan(node.event) || isFailure(node.event)) continue;
    const unit = unitOf(node);
    const starts = lastSuccess.get(unit) ?? new Map<string, number>();
    const name = nameOf(node.event);
    lastSuccess.set(unit, starts.set(name, Math.max(node.start, starts.get(name) ?? -Infinity)));
  }
  return (node) => (lastSuccess.get(unitOf(node))?.get(nameOf(node.event)) ?? -Infinity) >= node.end;
}

/** Tells whether one of the tree's faults is harmless. */
export function harmlessIn(tree: Tree): (fault: RootCause) => boolean {
  let workedLater: ((node: Node) => boolean) | undefined;

  return ({ cause, effects }) => {
    const nodes = [cause, ...effects];
    if (isCancelled(cause)) return effects.every(({ event }) => !event.exception || isAbort(event));

    const records = nodes.map(({ event }) => event);
    // An error log is the app's own word that something is wrong.
    if (records.some((record) => isRequest(record) || isJob(record) || !isSpan(record))) return false;
    // A SyntaxError is also what a body that is no JSON throws.
    if (isExpectedAnswer(cause)) return !hasMistake(records) || cause.event.exception?.name === "SyntaxError";
    if (hasMistake(records)) return false;

    const answer = answerOf(cause.event);
    // Alone, a lookup that found nothing. Otherwise something threw, and a span above has to have caught it.
    if (NOT_FOUND.test(answer)) return effects.length === 0 || !!effects.at(-1)!.parent;
    // What succeeds after a refusal is other work of the same name, unless a token was renewed in between.
    if (TURNED_DOWN.test(answer) && answer !== "401") return false;
    return (isCall(cause.event) || cause.event.kind === "job.step" || cause.event.kind === "llm.tool") &&
      (workedLater ??= retryTest(tree))(cause);
  };
}
