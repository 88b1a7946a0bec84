/** Says how a record failed. */

import { causeChain } from "../core/records/causes.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { isObject, textOf } from "./record_fields.ts";
import { quote, word } from "./wording.ts";

const MAX_INNER_ERRORS = 50;

/** `TypeError "x is not a function"`, with the error's code unless the message has it. */
export function formatError(exception: Record<string, unknown>, maxMessage?: number): string {
  const message = textOf(exception.message).split("\nRequire stack:")[0].trim();
  const code = textOf(exception.code);
  const parts = [word(textOf(exception.name) || "Error")];
  // `node:sqlite` has this one code for all errors, and the record has the real one.
  if (code && !message.includes(code) && code !== "ERR_SQLITE_ERROR") parts.push(word(code));
  if (message) parts.push(quote(message, maxMessage));
  return parts.join(" ");
}

/** An exception with its deepest cause, or `""` when there is none. */
export function formatException(exception: unknown): string {
  const chain = causeChain(exception);
  if (chain.length === 0) return textOf(exception) && quote(exception);
  return formatError(chain[0]) + (chain.length > 1 ? ` caused by ${formatError(chain.at(-1)!)}` : "");
}

/** The inner errors of an exception and of its causes, each once, but for those that are among the causes. */
export function innerErrors(exception: unknown): Record<string, unknown>[] {
  const chain = causeChain(exception);
  const seen = new Set(chain.map(identityOf));
  const found: Record<string, unknown>[] = [];
  // The list grows while it is read, since an inner error may have inner errors.
  for (const { errors } of chain) {
    for (const error of Array.isArray(errors) ? errors.filter(isObject) : []) {
      if (found.length >= MAX_INNER_ERRORS || seen.has(identityOf(error))) continue;
      seen.add(identityOf(error));
      found.push(error);
      chain.push(error);
    }
  }
  return found;
}

/** Equal for one exception that several spans recorded on its way up. */
export function identityOf(exception: Record<string, unknown>): string {
  return `${textOf(exception.name)}: ${textOf(exception.message) || textOf(exception.stack)}`;
}

/** The record's own labels for its failure, such as `HTTP 503` or `P2002`, without what its exception says. */
export function failureLabel(record: TelemetryRecord): string {
  const { exception } = record;
  const status = record.kind === "http.request" ? record.status : record.httpStatus;
  const http = typeof status === "number" && status >= 400 ? `HTTP ${status}` : "";
  const others = new Set([record.error, record.errorCode].map(textOf));
  for (const said of ["", http, exception?.name, exception?.code]) others.delete(textOf(said));
  const labels = [...others].map((label) => /^HTTP \d+$/.test(label) ? label : word(label));
  return [http, ...labels].filter(Boolean).join(" ");
}
