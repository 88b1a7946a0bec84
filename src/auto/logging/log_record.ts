/** One call of a logger or the console as a `log` record. It runs on every runtime, workerd included. */

import type { Fields } from "../../core/context/span.ts";
import { describeError } from "../../core/records/exception.ts";
import type { ExceptionInfo, LogLevel } from "../../core/records/records.ts";
import { withKnownMessagesCleaned } from "../../instrument/query/known_messages.ts";
import { cleanText, entriesOf, isError, loggedValue } from "./logged_value.ts";

export interface LogCall {
  level: LogLevel;
  message: string;
  /** A logger's fields, without the error's own. */
  fields?: object;
  /** What {@link errorAmong} found. */
  error?: unknown;
}

/** A stack that was logged as text, perhaps after a few words of the app's own. */
const PRINTED_STACK = /\b((?:[A-Z]\w{0,64})?(?:Error|Exception)|^error)(?: \[\w+\])?(?:: ([^]*?))?\n {4}at /;

/** `inspect` prints an error's own fields after its frames, and a driver keeps the bound values there. */
function withoutOwnFields(stack: string): string {
  const end = stack.indexOf(" {\n", stack.indexOf("\n    at "));
  if (end < 0) return stack;
  const framesOfCauses = stack.slice(end).match(/^ +at .*:\d+\)?/gm) ?? [];
  return [stack.slice(0, end), ...framesOfCauses].join("\n");
}

function printedError(logged: string): ExceptionInfo | undefined {
  if (!logged.includes("\n    at ")) return undefined;
  // A driver's message is known only while it is whole, and a value in it may look like a frame.
  const text = withKnownMessagesCleaned(logged);
  const match = PRINTED_STACK.exec(text.slice(0, 8192));
  if (!match) return undefined;
  return {
    name: match[1],
    message: cleanText(match[2] ?? ""),
    stack: cleanText(withoutOwnFields(text.slice(match.index))),
  };
}

/** The first error among a call's arguments: as it is, as a field such as `{ err }`, or as the text of its stack. */
export function errorAmong(args: readonly unknown[]): unknown {
  const direct = args.find(isError);
  if (direct) return direct;
  for (const argument of args) {
    const isPlain = typeof argument === "object" && argument?.constructor === Object;
    const values = isPlain ? entriesOf(argument).map(([, value]) => value) : [argument];
    for (const value of values) {
      const error = typeof value === "string" ? printedError(value) : isError(value) && value;
      if (error) return error;
    }
  }
}

export function hasSite(level: LogLevel): boolean {
  return level !== "debug" && level !== "info";
}

/** The record, without its `site`. */
export function logRecord({ level, message, fields, error }: LogCall): Fields {
  const record: Fields = { kind: "log", level, message };
  if (error) {
    const exception = record.exception = describeError(error);
    // Frameworks log the errors that they answer with a 4xx at `info`.
    if (hasSite(level)) record.error = exception.name;
    // Loggers copy the error's message into their own, with the values that its description has lost.
    const { message: raw } = error as Error;
    if (raw && raw !== exception.message) message = message.replace(raw, () => exception.message ?? "");
    // The frames are in the exception already.
    message = withKnownMessagesCleaned(message).split("\n    at ", 1)[0];
  }
  record.message = cleanText(message);
  if (fields && Object.keys(fields).length > 0) record.attrs = loggedValue(fields, message);
  return record;
}
