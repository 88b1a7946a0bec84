/** Hashes that let the database put similar records together. */

import { causeChain } from "../../core/records/causes.ts";
import { patternOf, shapeOf, withoutIds } from "../../core/records/grouping.ts";
import { isRequest, textOf } from "../../core/records/record_fields.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";

const MAX_FRAMES = 10;
/** The fields that name a piece of work or its outcome, in one kind of record or another. */
const NAMING_FIELDS = [
  ...["kind", "app", "source", "method", "service", "provider", "model", "functionId", "level"],
  ...["status", "httpStatus", "error", "errorCode", "code"],
  ...["site", "caller", "routeSite", "statement", "fingerprint", "route", "aborted"],
];
/** The same, where users tend to put ids. */
const WORDED_FIELDS = ["name", "stepId", "waitingFor"];

/** FNV-1a on 32 bits. */
export function hashText(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 0;
}

function failureText(record: TelemetryRecord): string {
  let text = shapeOf(textOf(record.exception) || textOf(record.message));
  for (const link of causeChain(record.exception)) {
    const frames = textOf(link.stack).split("\n").filter((line) => /:\d+\)?$/.test(line)).slice(0, MAX_FRAMES);
    text += ` ${textOf(link.name)} ${textOf(link.code)} ${shapeOf(textOf(link.message))} ${frames.join()}`;
  }
  return text;
}

/** Equal for records of the same work that ended the same way, whatever their ids, numbers and times. */
export function likenessOf(record: TelemetryRecord, hasFailed: boolean): number {
  let text = "";
  for (const field of NAMING_FIELDS) if (record[field]) text += ` ${textOf(record[field])}`;
  for (const field of WORDED_FIELDS) if (record[field]) text += ` ${shapeOf(textOf(record[field]))}`;
  if (isRequest(record)) text += ` ${patternOf(record)}`;
  if (record.operation) text += ` ${withoutIds(textOf(record.operation))}`;
  return hashText(hasFailed ? text + failureText(record) : text);
}
