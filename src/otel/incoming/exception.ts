/** The exception that a span's event or a log describes. */

import { MAX_CAUSES } from "../../core/records/causes.ts";
import { textOf } from "../../core/records/record_fields.ts";
import type { Attrs, ExceptionInfo } from "../../core/records/records.ts";
import { shortenStack } from "../../source/other_languages.ts";

export const EXCEPTION_ATTRIBUTES = [
  "exception.type",
  "exception.message",
  "exception.stacktrace",
  "exception.escaped",
];

/** A little under the limit on a stored string. */
const MAX_STACK_LENGTH = 8000;
/** How the JVM, and our own `otlpSink`, go on from an exception to its cause. */
const CAUSED_BY = "\nCaused by: ";
/** How Python goes on from a cause to its exception. */
const WAS_THE_CAUSE = "\n\nThe above exception was the direct cause of the following exception:\n\n";
const HEADING = /^([\w$.]+)(?: \[\w+\])?(?:: (.*))?$/;
/** The JavaScript SDK gives an error's code as its type, if it has one. */
const CODE = /^[A-Z\d_]+$/;

/** Python ends a traceback with the exception's name and message. The others begin with them. */
function headingOf(stack: string): { name?: string; message?: string } {
  const lines = stack.split("\n");
  const heading = stack.includes("Traceback (most recent call last):")
    ? lines[lines.findLastIndex((line) => line.startsWith("  ")) + 1]
    : lines[0];
  const [, name, message] = HEADING.exec(heading?.trimEnd() ?? "") ?? [];
  return { name, message };
}

/** An exception and its causes, of which only the printed stack is known. */
export function exceptionFromStack(printed: string): ExceptionInfo {
  const stacks = printed.includes(WAS_THE_CAUSE) ? printed.split(WAS_THE_CAUSE).reverse() : printed.split(CAUSED_BY);
  // The deepest causes say the most.
  const kept = [stacks[0], ...stacks.slice(1).slice(-MAX_CAUSES)];
  return kept.reduceRight((cause: ExceptionInfo | undefined, stack): ExceptionInfo => {
    const { name = "Error", message } = headingOf(stack);
    return { name, message, stack: shortenStack(stack, MAX_STACK_LENGTH), cause };
  }, undefined)!;
}

export function exceptionIn(attributes: Attrs): ExceptionInfo | undefined {
  const [type, message, stack] = EXCEPTION_ATTRIBUTES.map((name) => textOf(attributes[name]));
  if (!type && !message && !stack) return undefined;
  const exception: ExceptionInfo = stack ? exceptionFromStack(stack) : { name: "Error" };
  if (message) exception.message = message;
  if (CODE.test(type) && type !== exception.name) exception.code = type;
  else if (type) exception.name = type;
  return exception;
}

/**
 * What a failed span says of its failure. An exception without a stack is a library's stand-in for one: that of `pg`
 * has only the code, and leaves the reason to the status.
 */
export function failureOf(
  thrown: ExceptionInfo | undefined,
  statusMessage: string | undefined,
  errorType: unknown,
): { status: "error"; error: string; exception?: ExceptionInfo } {
  let exception = thrown;
  if (statusMessage && !thrown?.stack && !(thrown?.message && statusMessage.includes(thrown.message))) {
    const code = thrown?.code ?? /\(code: (?!UNKNOWN)(\w+)\)$/.exec(thrown?.message ?? "")?.[1];
    exception = { name: thrown?.name ?? "Error", message: statusMessage, ...code !== undefined && { code } };
  }
  return { status: "error", error: thrown?.name ?? (textOf(errorType) || "Error"), exception };
}
