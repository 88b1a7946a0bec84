/** Words one fault, and says which other faults are the same. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { failureLabel, formatException } from "../failure_text.ts";
import { groupNameOf, shapeOf } from "../names.ts";
import { isJob, isObject, isRequest, isSpan, textOf } from "../record_fields.ts";
import { formatFrame, originOf, originOfRecord } from "../stack_frames.ts";
import { quote, word } from "../wording.ts";
import type { RootCause } from "./root_causes.ts";
import { RANK } from "./rule.ts";

export interface Description {
  /** Equal for faults with one root cause. */
  key: string;
  /** The same without messages, for when there are too many groups. */
  coarseKey: string;
  /** Equal for faults that differ only in a message or a path, which may hold a name that looks like no id. */
  family: string;
  type: "failure" | "job_failed" | "browser_error";
  rank: number;
  headline: string;
  details: string[];
  culprit: string;
}

/** What the language itself throws at a mistake in the code. */
const MISTAKE = /^(Type|Reference|Range|Syntax)Error$/;
/** Work that is done by someone else, whose name is the culprit wherever it was called from. */
const CALL_KINDS = new Set(["external.call", "db.query", "llm.call"]);

export function isCall(record: TelemetryRecord): boolean {
  return CALL_KINDS.has(record.kind);
}

function isMistake(record: TelemetryRecord): boolean {
  // `fetch` reports a network failure as a TypeError too.
  return MISTAKE.test(textOf(record.exception?.name)) && !isCall(record);
}

/** What a record says went wrong. An exception speaks for itself, unless it comes from someone else's work. */
function describe(record: TelemetryRecord): string {
  const exception = formatException(record.exception);
  if (exception && !isCall(record)) return exception;
  if (record.kind === "log") return `logged ${word(record.level)} ${quote(record.message)}`;
  const reason = [failureLabel(record), exception].filter(Boolean).join(" ");
  return `${groupNameOf(record)} failed${reason && `: ${reason}`}`;
}

/** The description without its ids and numbers, but with the codes that tell one failure from another. */
function keyOf(record: TelemetryRecord): string {
  const { exception } = record;
  const speaksForItself = isObject(exception) && !isCall(record);
  const work = speaksForItself || record.kind === "log" ? "" : `${groupNameOf(record)} ${failureLabel(record)}`;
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

/** Whether a fault's records, its cause first, show a mistake in the code. */
export function hasMistake(records: TelemetryRecord[]): boolean {
  // A log line that repeats a failed call's TypeError is no mistake either.
  const own = isCall(records[0]) ? formatException(records[0].exception) : "";
  return records.some((record) => isMistake(record) && formatException(record.exception) !== own);
}

function outcomeOf(records: TelemetryRecord[]): Pick<Description, "type" | "rank"> {
  if (records[0].source === "browser") return { type: "browser_error", rank: RANK.browser };
  const type = records.some(isJob) ? "job_failed" : "failure";
  const isBroken = records.some((record) => isRequest(record) || isJob(record) || record.level === "fatal");
  if (isBroken) return { type, rank: hasMistake(records) ? RANK.crash : RANK.broken };
  return { type, rank: hasMistake(records) ? RANK.broken : RANK.handled };
}

export function describeCause({ cause, effects }: RootCause): Description {
  const records = [cause, ...effects].map(({ event }) => event);
  const cited = describe(cause.event);
  const ownException = formatException(cause.event.exception);
  const sequel = records.find((record) => record.exception && formatException(record.exception) !== ownException);
  const isThrownByApp = !!ownException && !isCall(cause.event);
  // A mistake that a failure brought out is a bug of its own, and an exception says more than a bare log line.
  const takesOver = sequel && !isThrownByApp && (isMistake(sequel) || cause.event.kind === "log");
  const lead = takesOver ? sequel : cause.event;
  const frame = originOfRecord(lead);

  const details = frame ? [formatFrame(frame)] : [];
  if (takesOver) details.push(`after ${cited}`);
  else if (sequel) {
    const sequelFrame = originOf({ ...sequel.exception, cause: undefined });
    const thrown = formatException({ ...sequel.exception, cause: undefined });
    details.push(`then ${thrown}${sequelFrame ? ` ${formatFrame(sequelFrame)}` : ""}`);
  }
  const isUnnamed = lead.exception && isSpan(lead) && !isCall(lead) && !isRequest(lead) && !isJob(lead);
  const headline = describe(lead) + (isUnnamed ? ` in ${groupNameOf(lead)}` : "");

  const outcome = outcomeOf(records);
  // Work that fails with nothing above it, as a script's does, was not handled by anyone.
  const top = effects.at(-1) ?? cause;
  if (outcome.rank === RANK.handled && !top.parent && isSpan(top.event)) {
    outcome.rank = RANK.broken;
  }
  const site = `${textOf(lead.source)} ${isCall(lead) ? "" : frame?.place ?? ""}`;
  return {
    ...outcome,
    key: `${site} ${keyOf(lead)}`,
    coarseKey: `${site} ${lead.kind} ${textOf(lead.exception?.name)}`,
    // Without a line or a target, only its opening words say where a message comes from.
    family: `${site} ${familyOf(lead)} ${frame || isCall(lead) ? "" : openingOf(lead)}`,
    headline,
    details,
    culprit: groupNameOf(cause.event),
  };
}
