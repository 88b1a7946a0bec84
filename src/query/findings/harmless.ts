/** The failed records of healthy traffic. `errors` lists them, and `summary` does not. */

import { causeChain } from "../../core/records/causes.ts";
import { isFailure } from "../../core/records/is_failure.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { hasNoRoute, nameOf, shapeOfQuery } from "../names.ts";
import { isCall, isJob, isRequest, isSpan, textOf } from "../record_fields.ts";
import { originOfRecord } from "../stack_frames.ts";
import { lineageOf, type Node, type Tree, unitOf } from "../trace_tree.ts";
import { foundNoRow, hasMistake, isBadData, isBadJson, isRepeatedMigration } from "./failure_kinds.ts";
import type { RootCause } from "./root_causes.ts";

/** HTTP statuses, and the codes of Prisma, PostgREST and Postgres, that say "there is no such thing". */
const NOT_FOUND = /^(?:404|410|P2025|PGRST116)$/;
/** Those that turn down what was asked, and would do so again. */
const TURNED_DOWN = /^(?:40[0-69]|41\d|42[234]|P2025|PGRST116)$/;
/** What Node and its body parsers throw at a handler whose client has gone. */
const HUNG_UP = /^(?:ECONNRESET|ECONNABORTED|ERR_STREAM_PREMATURE_CLOSE)$/;
/** Hono's Node server aborts a request's signal with one of these texts, and no error. */
const HUNG_UP_REASON = /^(?:Error: aborted|Client connection prematurely closed\.)$/;
/** Not `ERR_JWT_EXPIRED` and the like, by which a library refuses its input. */
const SYSTEM_ERROR = /^E(?!RR_(?:JW|INVALID|BAD_REQ)|BADCSRF)[A-Z_]+$/;
/** A mistake in the code, of which only the message was logged. */
const MISTAKE_TEXT = /Cannot (?:read|set|destructure) propert|is not (?:a function|defined|iterable|an object)/;
/** What is said of a login or a token that was turned down. */
const BAD_LOGIN =
  /invalid|incorrect|wrong|expired|malformed|unauthori[sz]ed|forbidden|denied|login failed|failed login/i;
/** And of a request that came without one. */
const NO_LOGIN =
  /jwt must be provided|\b(?:no|missing) (?:\w+ )?(?:token|authorization)|token (?:is )?(?:missing|required)|(?:un|not )authenticated|not logged in/i;
const VALIDATION_ERROR = /^\$?ZodError$|^ValiError$|ValidationError$/;
/** A shorter text may turn up in another by chance. */
const MIN_REASON = 8;

function answerOf(record: TelemetryRecord): string {
  const { httpStatus, errorCode, rows } = record;
  if (foundNoRow(record)) return "404";
  // Supabase's `single()` has one code for no row and for several, and several are a bug.
  if (errorCode === "PGRST116" && Number(rows) > 1) return "";
  return textOf(errorCode) || textOf(httpStatus);
}

function isTurnedDown(record: TelemetryRecord): boolean {
  return TURNED_DOWN.test(answerOf(record)) || isBadData(record);
}

/** Equal for two attempts at the same work. */
export function attemptNameOf(record: TelemetryRecord): string {
  return `${nameOf(record)} ${shapeOfQuery(record)}`;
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

function isOfSystem(record: TelemetryRecord): boolean {
  return !isBadData(record) && causeChain(record.exception).some(({ code }) => SYSTEM_ERROR.test(textOf(code)));
}

/** The request that a node ran in, if that was answered with a 4xx. */
function refusedRequestOf({ parent }: Node): TelemetryRecord | undefined {
  const unit = unitOf(parent)?.event;
  return unit && isRequest(unit) && Number(unit.status) >= 400 && Number(unit.status) < 500 ? unit : undefined;
}

/** Whether the app took the failure for its user's mistake, which an outage never is. */
function isExpectedAnswer(cause: Node): boolean {
  const { event } = cause;
  const isAnsweredWith4xx = !!refusedRequestOf(cause);
  if (isCall(event)) return (isAnsweredWith4xx || event.source === "browser") && isTurnedDown(event);
  return isAnsweredWith4xx && !isOfSystem(event);
}

/** Whether a log only gives the reason why its request was refused, as an error handler that logs all errors does. */
function givesReason(log: TelemetryRecord, request: TelemetryRecord): boolean {
  const said = `${textOf(log.message)} ${textOf(log.exception?.message)}`;
  if (MISTAKE_TEXT.test(said)) return false;
  if (hasNoRoute(request) && /not found|cannot|can't find|\b404\b/i.test(said)) return true;
  const isTurnedAway = request.status === 401 || request.status === 403;
  if (isTurnedAway && (BAD_LOGIN.test(said) || NO_LOGIN.test(said))) return true;
  if (VALIDATION_ERROR.test(textOf(log.exception?.name)) || isBadData(log)) return true;
  if (request.site && originOfRecord(log)?.place === request.site) return true;
  const detail = textOf(request.detail);
  const answered = detail.match(/(?<=[:[,]\s*")[^"\\]+/g) ?? [detail];
  const reasons = [...answered, textOf(request.exception?.message)];
  return reasons.some((reason) => reason.length >= MIN_REASON && said.includes(reason));
}

/**
 * A log that is no complaint of the app's. Express and Koa print every error that reaches them, even one that was thrown
 * in order to answer 401, and that has no site. A body that is no JSON is its sender's fault, whoever prints it.
 */
function isPrintedRefusal(node: Node): boolean {
  const { event } = node;
  const request = event.kind === "log" && refusedRequestOf(node);
  if (!request) return false;
  if (isBadJson(event)) return true;
  if (hasMistake([event]) || isOfSystem(event)) return false;
  const isWarning = event.level !== "error" && event.level !== "fatal";
  return isWarning || !event.site && !!event.exception || givesReason(event, request);
}

/** Tells whether the same work succeeded afterwards, within the same request or job. */
function retryTest({ nodes }: Tree): (node: Node) => boolean {
  const lastSuccess = new Map<Node | undefined, Map<string, number>>();
  for (const node of nodes) {
    if (!isSpan(node.event) || isFailure(node.event)) continue;
    const unit = unitOf(node);
    const starts = lastSuccess.get(unit) ?? new Map<string, number>();
    const name = attemptNameOf(node.event);
    lastSuccess.set(unit, starts.set(name, Math.max(node.start, starts.get(name) ?? -Infinity)));
  }
  return (node) => (lastSuccess.get(unitOf(node))?.get(attemptNameOf(node.event)) ?? -Infinity) >= node.end;
}

/** Tells whether one of the tree's root causes is harmless. */
export function harmlessIn(tree: Tree): (fault: RootCause) => boolean {
  let workedLater: ((node: Node) => boolean) | undefined;

  return ({ cause, effects }) => {
    const nodes = [cause, ...effects];
    if (isCancelled(cause)) return effects.every(({ event }) => !event.exception || isAbort(event));

    const records = nodes.filter((node) => !isPrintedRefusal(node)).map(({ event }) => event);
    if (records.length === 0) return true;
    // An error log is the app's own word that something is wrong.
    if (records.some((record) => isRequest(record) || isJob(record) || !isSpan(record))) return false;
    // A SyntaxError is also what a body that is no JSON throws.
    if (isExpectedAnswer(cause)) return !hasMistake(records) || cause.event.exception?.name === "SyntaxError";
    if (hasMistake(records)) return false;

    if (effects.length === 0 && isRepeatedMigration(cause.event)) return true;
    const answer = answerOf(cause.event);
    // Alone, a lookup that found nothing. Otherwise something threw, and a span above has to have caught it.
    if (NOT_FOUND.test(answer)) return effects.length === 0 || !!effects.at(-1)!.parent;
    // What succeeds after a refusal is other work of the same name, unless a token was renewed in between.
    if (isTurnedDown(cause.event) && answer !== "401") return false;
    return (isCall(cause.event) || cause.event.kind === "job.step" || cause.event.kind === "llm.tool") &&
      (workedLater ??= retryTest(tree))(cause);
  };
}
