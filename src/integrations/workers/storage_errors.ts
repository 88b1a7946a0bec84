/** Errors of D1, KV, R2, queues and a Durable Object's storage, without the keys and values that they may quote. */

import { attempt } from "../../core/attempt.ts";
import { hideMessage } from "../../instrument/private_failure.ts";
import { describeDriverError } from "../../instrument/query/driver_error.ts";
import { rememberMessage } from "../../instrument/query/known_messages.ts";
import type { QueryFailure } from "../../instrument/query/trace_query.ts";

/** The parts of messages that are known to hold no data. */
const SAFE_PARTS = [
  /^(D1_\w+: )?(UNIQUE|NOT NULL) constraint failed: [\w., ]+/,
  /^(D1_\w+: )?(FOREIGN KEY|CHECK) constraint failed/,
  /^D1_TYPE_ERROR: Type '\w+' not supported/,
  /syntax error at offset \d+/,
  /Network connection lost|D1 DB is overloaded|Wrong number of parameter bindings/,
  /is not valid JSON$|Unexpected end of JSON input|in JSON at position \d+/,
  /^KV \w+ failed: \d{3}(?: (?:Invalid expiration\w* of \d+|[\w -]{1,20} length of \d+ exceeds|Too Many Requests)[\w .]*)?/,
  /Could not serialize object of type "\w+"|could not be cloned/,
  // The error code of R2 or of a queue, of Workers AI, and of Vectorize.
  /\(\d{5}\)$/,
  /^\d{4}(?=: )/,
  /^VECTOR_\w+ \(code = \d+\)/,
];
/** R2 begins with the method and a fixed sentence. What it was given comes after that. */
const R2_REASON = /^\w+: (?:The|Your|You|We) [\w ,-]{1,150}\.(?=\s[^]*\(\d{5}\)$)/;
/** The code closes the message, after anything that it quotes. The last is the most exact. */
const SQLITE_CODE = /\b(SQLITE_[A-Z_]{1,40})\)?$/;
/** What follows SQLite's own words. The offset would split one fault by the length of the literals before it. */
const SQLITE_ENDING = /(?: at offset \d+)?: SQLITE_[A-Z_]+(?: \(extended: \w+\))?$/;
/** D1's `exec` quotes the whole line of SQL before the reason. */
const EXEC_ERROR = /^(D1_EXEC_ERROR: Error in line \d+): /;
const REASON_OF_EXEC = /: ((?:no such \w+|ambiguous column name): [\w.]+|\w+ \w+ already exists|incomplete input)$/;
const MAX_DEPTH = 3;
const MAX_TEXTS = 100;
/** A shorter text tells nothing, and would match the message's own words. */
const MIN_TEXT = 3;

function messageOf(thrown: unknown): string {
  return attempt(() => String((thrown as Error).message)) ?? "";
}

export function isSqlError(thrown: unknown): boolean {
  const message = messageOf(thrown);
  return message.startsWith("D1_") || SQLITE_CODE.test(message);
}

/** The strings and numbers in a call's arguments, as text. */
function textsIn(value: unknown, depth = 0): string[] {
  if (typeof value === "string" || typeof value === "number") return [String(value)];
  const isPlain = Array.isArray(value) || value?.constructor === Object;
  if (!isPlain || depth === MAX_DEPTH) return [];
  return Object.values(value as object).slice(0, MAX_TEXTS).flatMap((each) => textsIn(each, depth + 1));
}

function cleanSqlMessage(thrown: unknown, values: unknown[], sql?: string): string | undefined {
  const words = messageOf(thrown).replace(SQLITE_ENDING, "");
  const exec = EXEC_ERROR.exec(words)?.[1];
  if (exec) return [exec, REASON_OF_EXEC.exec(words)?.[1]].filter(Boolean).join(": ");
  return describeDriverError({ message: words }, { sql, dialect: "sqlite", values }).message;
}

/** For a message that the runtime words itself, when it refuses an argument. */
function withoutArguments(message: string, values: string[]): string {
  const quoted = values.filter(({ length }) => length >= MIN_TEXT).sort((a, b) => b.length - a.length);
  return quoted.reduce((text, value) => text.replaceAll(value, "?"), message).split("\n")[0];
}

function safeMessage(thrown: unknown, args: unknown[], sql?: string): string | undefined {
  const message = messageOf(thrown);
  const safePart = SAFE_PARTS.map((pattern) => pattern.exec(message)?.[0]).find(Boolean);
  const r2Reason = safePart && R2_REASON.exec(message)?.[0];
  if (r2Reason) return `${withoutArguments(r2Reason, textsIn(args))} ${safePart}`;
  if (safePart) return safePart;
  if (isSqlError(thrown)) return cleanSqlMessage(thrown, args, sql);
  if (thrown instanceof TypeError || thrown instanceof RangeError) return withoutArguments(message, textsIn(args));
  return undefined;
}

/** Describes an error without the data in `args`: here, and in any record that it goes on to fail. */
export function describeWithoutData(thrown: unknown, args: unknown[] = [], sql?: string): QueryFailure {
  const exception = hideMessage(thrown);
  const message = attempt(() => safeMessage(thrown, args, sql));
  if (message) exception.message = message;
  // D1's cause only repeats the message, which is left out of it.
  if (isSqlError(thrown)) delete exception.cause;
  // The app may go on to log the message alone, or to answer with it.
  if (message) rememberMessage(messageOf(thrown), message);
  return { exception, errorCode: SQLITE_CODE.exec(messageOf(thrown))?.[1] };
}
