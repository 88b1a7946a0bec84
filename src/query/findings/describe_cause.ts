/** Words one root cause, and says which others are the same. */

import { causeChain } from "../../core/records/causes.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { failureLabel, formatException, innerErrors } from "../failure_text.ts";
import type { History } from "../history.ts";
import { exactNameOf, groupNameOf, routeOf, shapeOf, statementOf } from "../names.ts";
import { endOf, isCall, isJob, isObject, isRequest, isSpan, textOf } from "../record_fields.ts";
import {
  formatOtherSite,
  formatRouteSite,
  formatSite,
  otherSiteOf,
  recordedSite,
  routeSite,
  siteOf,
  splitPlace,
} from "../sites.ts";
import { type Frame, originOf, originOfRecord } from "../stack_frames.ts";
import { lineageOf, unitOf } from "../trace_tree.ts";
import { quote, quoteAnswer, word } from "../wording.ts";
import { hasMistake, isBadJson, isCrash, isFailedStart, isMistake, isOutage } from "./failure_kinds.ts";
import { RANK } from "./finding.ts";
import type { Identity } from "./groups.ts";
import type { RootCause } from "./root_causes.ts";

const MAX_INNER_ERRORS = 3;
/** What TypeORM, Objection, Kysely and Sequelize throw for a row that had to be there. */
const NO_ROW = /NotFound|NoResult|EmptyResult/;

/** Root causes with one identity are one fault. */
export interface Description extends Identity {
  /** The key without the outcome, which a crash shares with a log of the same error. */
  failure: string;
  /** Equal for causes that differ only in a message or a path, which may hold a name that looks like no id. */
  family: string;
  type: "crash" | "failure" | "job_failed" | "retry" | "browser_error";
  rank: number;
  headline: string;
  details: string[];
  site?: Frame;
  otherSite?: Frame;
  culprit: string;
  digest?: string;
  preventsStart: boolean;
}

/** What a record says went wrong. An exception speaks for itself, unless it comes from someone else's work. */
function describe(record: TelemetryRecord): string {
  const exception = formatException(record.exception);
  if (exception && !isCall(record)) return exception;
  if (record.kind === "log") return `logged ${word(record.level)} ${quote(record.message)}`;
  if (isJob(record) && record.attrs?.retried) return `${groupNameOf(record)} asked to be retried`;
  const answer = isRequest(record) && textOf(record.detail) && quoteAnswer(record.detail);
  // A driver's error is often a bare `Error`, and that name adds nothing to its code or message.
  const own = record.kind === "db.query" ? exception.replace(/^Error (?=\S)/, "") : exception;
  const reason = [failureLabel(record), own, answer].filter(Boolean).join(" ");
  return isCrash(record) ? reason : `${groupNameOf(record)} failed${reason && `: ${reason}`}`;
}

/** The description without its ids and numbers, but with the codes that tell one failure from another. */
function keyOf(record: TelemetryRecord): string {
  const { exception } = record;
  const speaksForItself = isObject(exception) && !isCall(record);
  const name = isOutage(record) ? textOf(record.provider) : exactNameOf(record);
  const work = speaksForItself || record.kind === "log" ? "" : `${name} ${failureLabel(record)}`;
  const named = isRequest(record) || isCall(record) ? work.replace(/:\d+\//, "/") : shapeOf(work);
  return `${named} ${textOf(exception?.code)} ${shapeOf(formatException(exception) || textOf(record.message))}`;
}

function openingOf({ exception, message }: TelemetryRecord): string {
  return shapeOf(textOf(exception?.message) || textOf(message)).split(" ", 2).join(" ");
}

function familyOf(record: TelemetryRecord): string {
  const { kind, service, provider, model, exception } = record;
  const target = isCall(record) ? [service, provider, model] : [record.route, record.functionId, record.name];
  return [kind, ...target, failureLabel(record), exception?.name, exception?.code].map(textOf).join(" ");
}

function digestOf({ attrs, exception }: TelemetryRecord): string {
  return textOf(attrs?.digest) || textOf((exception as Record<string, unknown> | undefined)?.digest);
}

function outcomeOf({ cause, effects }: RootCause, records: TelemetryRecord[]): Pick<Description, "type" | "rank"> {
  if (records.some(isCrash)) return { type: "crash", rank: RANK.crash };
  if (records[0].source === "browser") return { type: "browser_error", rank: RANK.browser };
  if (isJob(records[0]) && records[0].attrs?.retried && !records[0].exception) {
    return { type: "retry", rank: RANK.retry };
  }
  const type = records.some(isJob) ? "job_failed" : "failure";
  const isBroken = records.some((record) =>
    isRequest(record) || isJob(record) || record.level === "fatal" || record.attrs?.phase === "compile"
  );
  if (hasMistake(records)) return { type, rank: isBroken ? RANK.mistake : RANK.broken };
  if (isBroken) return { type, rank: type === "failure" && isBadJson(records[0]) ? RANK.badJson : RANK.broken };
  // Work that fails with nothing above it, as a script's does, was not handled by anyone.
  const top = effects.at(-1) ?? cause;
  if (!top.parent && isSpan(top.event)) return { type, rank: RANK.broken };
  return { type, rank: cause.event.kind === "db.query" && !isOutage(cause.event) ? RANK.swallowed : RANK.handled };
}

/** An exception on one line, with where it was thrown. */
function exceptionAt(exception: object, record: TelemetryRecord): string {
  return [formatException(exception), ...formatSite(originOf(exception, endOf(record)))].join(" ");
}

/** What else the leading record has to say. */
function particularsOf(lead: TelemetryRecord, site: Frame | undefined): string[] {
  const inner = innerErrors(lead.exception);
  const others = inner.slice(0, MAX_INNER_ERRORS).map((error) => `with ${exceptionAt(error, lead)}`);
  if (inner.length > others.length) others.push(`and ${inner.length - others.length} more inner errors`);
  const logSite = lead.kind === "log" ? recordedSite(lead) : undefined;
  const isLoggedElsewhere = logSite && logSite.place !== site?.place;
  return [...others, ...isLoggedElsewhere ? [`logged ${formatSite(logSite)}`] : []];
}

/** The line of a query is the line of its fault. A service that is down fails every line that asks it. */
function isTiedToLine(lead: TelemetryRecord): boolean {
  return !isCall(lead) || lead.kind === "db.query" && !isOutage(lead);
}

/** Whether a later exception only repeats a failed call, as an ORM's or an HTTP client's own error does. */
function onlyRepeats(sequel: TelemetryRecord, call: TelemetryRecord): boolean {
  if (!isCall(call) || isMistake(sequel)) return false;
  const message = textOf(call.exception?.message) || `status code ${textOf(call.httpStatus)}`;
  if (textOf(sequel.exception?.message).endsWith(message)) return true;
  const [thrown, asked] = [originOf({ ...sequel.exception, cause: undefined }, endOf(sequel)), recordedSite(call)]
    .map((frame) => frame && splitPlace(frame.place).line);
  return (!thrown || thrown === asked) && causeChain(sequel.exception).some((link) => link.message === message);
}

/** The line of a fault, and how the finding names it. */
function locate(
  { cause, effects }: RootCause,
  lead: TelemetryRecord,
): { site?: Frame; lines: string[]; otherSite?: Frame } {
  // A driver's query may know no line, where the ORM's above it does.
  const asker = isCall(lead) ? lineageOf(cause).find(({ event }) => !isCall(event) || siteOf(event))?.event : lead;
  const own = asker && (asker === lead || isCall(asker)) ? siteOf(asker) : undefined;

  const request = [cause, ...effects].find(({ event }) => isRequest(event));
  const route = routeSite(request?.event);
  // An error with none of the app's frames is printed and answered by the one handler that takes all errors.
  const reachedHandler = !!request && (!!request.event.exception || route?.place === request.event.site);
  if (lead.exception && !isCall(lead) && !originOfRecord(lead) && (!own || reachedHandler)) {
    const lookup = NO_ROW.test(textOf(lead.exception.name)) &&
      request?.children.findLast(({ event }) => event.rows === 0);
    const better = lookup
      ? recordedSite(lookup.event)
      : effects.map(({ event }) => originOfRecord(event)).find(Boolean);
    if (better) return { site: better, lines: formatSite(better) };
    if (route) return { site: route, lines: formatRouteSite(route) };
  }
  // Bun drops the frame of a handler that ends in `return c.json(body, 500)`.
  if (!own && route && isRequest(lead)) return { site: route, lines: formatRouteSite(route) };
  if (own && own.place !== lead.site) return { site: own, lines: formatSite(own) };
  return { site: own, lines: [...formatSite(own), ...formatOtherSite(lead)], otherSite: otherSiteOf(lead) };
}

/** Without the `history`, fewer crashes are known for failed starts. */
export function describeCause(rootCause: RootCause, history?: History): Description {
  const { cause, effects } = rootCause;
  const records = [cause, ...effects].map(({ event }) => event);
  const ownException = formatException(cause.event.exception);
  const sequel = records.find((record) =>
    record.exception && formatException(record.exception) !== ownException && !onlyRepeats(record, cause.event)
  );
  const isThrownByApp = !!ownException && !isCall(cause.event);
  // A mistake that a failure brought out is a bug of its own, and an exception says more than a bare log line.
  const takesOver = sequel && !isThrownByApp && (isMistake(sequel) || cause.event.kind === "log");
  const lead = takesOver ? sequel : cause.event;
  const { site, lines, otherSite } = locate(rootCause, lead);

  const details = [statementOf(lead), ...lines, ...particularsOf(lead, site)].filter(Boolean);
  const isOnlyPrint = cause.event.kind === "log" &&
    textOf(cause.event.message).includes(textOf(lead.exception?.message) || "\0");
  if (takesOver && !isOnlyPrint) details.push(`after ${describe(cause.event)}`);
  else if (sequel && !takesOver) details.push(`then ${exceptionAt({ ...sequel.exception, cause: undefined }, sequel)}`);
  const answered = records.find((record) => isRequest(record) && Number(record.status) < 400 && !record.aborted);
  if (answered) details.push(`after the answer had begun with ${word(answered.status)}`);

  const crash = records.find(isCrash);
  const isFailedStartUp = !!crash && !unitOf(cause) && !routeOf(crash) && isFailedStart(crash, history);
  const opening = isFailedStartUp ? "the app could not start: " : crash ? "the process died: " : "";
  const isUnnamed = lead.exception && isSpan(lead) && !isCall(lead) && !isRequest(lead) && !isJob(lead);

  const digest = records.map(digestOf).find(Boolean);
  const place = isTiedToLine(lead) ? site?.place : undefined;
  const origin = `${crash ? "crash" : ""} ${textOf(lead.source)}`;
  const failure = keyOf(lead);
  return {
    ...outcomeOf(rootCause, records),
    // A page words all of a server's errors alike, and only their digests tell them apart.
    key: `${origin} ${failure} ${lead.source === "browser" && digest || ""}`,
    place,
    coarseKey: `${origin} ${place} ${lead.kind} ${textOf(lead.exception?.name)}`,
    failure,
    // Without a line or a target, only its opening words say where a message comes from.
    family: `${origin} ${place} ${lead.kind === "log" && otherSite?.place} ${familyOf(lead)} ${
      site || isCall(lead) ? "" : openingOf(lead)
    }`,
    headline: opening + describe(lead) + (isUnnamed ? ` in ${groupNameOf(lead)}` : ""),
    details,
    site,
    otherSite,
    culprit: groupNameOf(cause.event),
    digest,
    preventsStart: isFailedStartUp || cause.event.kind === "log" && cause.event.attrs?.phase === "compile",
  };
}
