/** The exception that a span's event or a log describes. */

import { MAX_CAUSES } from "../../core/records/causes.ts";
import { textOf } from "../../core/records/record_fields.ts";
import type { Attrs, ExceptionInfo } from "../../core/records/records.ts";
import { readTraceback, TRACEBACK } from "./python_traceback.ts";

export const EXCEPTION_ATTRIBUTES = [
  "exception.type",
  "exception.message",
  "exception.stacktrace",
  "exception.escaped",
];

/** How the JVM, and our own `otlpSink`, go on from an exception to its cause. */
const CAUSED_BY = "\nCaused by: ";
const HEADING = /^([\w$.]+)(?: \[\w+\])?(?:: (.*))?$/;
/** The JavaScript SDK gives an error's code as its type, if it has one. */
const CODE = /^[A-Z\d_]+$/;

/** An exception and its causes, of which only the printed stack is known. */
export function exceptionFromStack(printed: string): ExceptionInfo {
  // A message in another language may quote a Python service's traceback, and its own frames follow.
  if (TRACEBACK.test(printed) && !/^[ \t]+at .*:\d+\)?$/m.test(printed)) return readTraceback(printed);
  const stacks = printed.split(CAUSED_BY);
  // The deepest causes say the most.
  const kept = [stacks[0], ...stacks.slice(1).slice(-MAX_CAUSES)];
  return kept.reduceRight((cause: ExceptionInfo | undefined, stack): ExceptionInfo => {
    const [, name = "Error", message] = HEADING.exec(stack.split("\n", 1)[0].trimEnd()) ?? [];
    return { name, message, stack, cause };
  }, undefined)!;
}

function classOf(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}

export function exceptionIn(attributes: Attrs): ExceptionInfo | undefined {
  const [type, message, stack] = EXCEPTION_ATTRIBUTES.map((name) => textOf(attributes[name]));
  if (!type && !message && !stack) return undefined;
  const exception: ExceptionInfo = stack ? exceptionFromStack(stack) : { name: "Error" };
  // Python's logs give a class without its module and only an error's first argument. Its spans give both in full.
  const isPrintedInFull = TRACEBACK.test(stack) && !!exception.message && classOf(exception.name) === classOf(type);
  if (isPrintedInFull) return exception;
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
