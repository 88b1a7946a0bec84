import { attempt } from "../attempt.ts";
import { globalState } from "../global_state.ts";
import { MAX_CAUSES } from "./causes.ts";
import type { ExceptionInfo } from "./records.ts";

/** A longer message is left out of the stack, where it would push the frames past the string limit. */
const MAX_MESSAGE_IN_STACK = 2000;
/** A frame as V8 writes it (`    at f (file:1:2)`), or as Firefox and Safari do (`f@file:1:2`). */
const FRAME = /^\s+at |^[^\s@]*@\S+:\d+$/;

function framesOf(stack: string, message = ""): string {
  // A message can hold lines that look like frames, so it is skipped first.
  const messageAt = stack.indexOf(`: ${message}\n`);
  const rest = messageAt < 0 ? stack : stack.slice(messageAt + message.length + 2);
  return rest.split("\n", 200).filter((line) => FRAME.test(line)).join("\n");
}

/**
 * Has `description` recorded in place of `error` wherever that error turns up later, such as in the request that it
 * fails. It is for adapters that know their library's messages to quote arguments or prompts.
 */
export function describeAs(error: unknown, description: ExceptionInfo): void {
  if (Object(error) === error) (globalState().standIns ??= new WeakMap()).set(error as object, description);
}

/**
 * Describes anything that can be thrown, or an earlier description of it. It never throws.
 * Without `detail`, messages are left out.
 */
export function describeError(error: unknown, detail = true, depth = 0): ExceptionInfo {
  const thrown = globalState().standIns?.get(error as object) ?? error;
  const read = (key: string): unknown => attempt(() => (thrown as Record<string, unknown>)[key]);
  const readText = (key: string): string | undefined => {
    const value = read(key);
    return typeof value === "string" ? value : undefined;
  };
  const hasFields = Object(thrown) === thrown;
  const message = hasFields ? readText("message") : String(thrown);
  const stack = readText("stack");
  const code = read("code");
  // Node reports a refused connection as an AggregateError with no message of its own.
  const cause = read("cause") ?? attempt(() => (thrown as AggregateError).errors?.[0]);

  const info: ExceptionInfo = { name: readText("name") || "Error" };
  if (detail && message !== undefined) info.message = message;
  if (stack) info.stack = detail && (message ?? "").length < MAX_MESSAGE_IN_STACK ? stack : framesOf(stack, message);
  if (typeof code === "string" || typeof code === "number") info.code = code;
  if (cause != null && cause !== thrown && depth < MAX_CAUSES) info.cause = describeError(cause, detail, depth + 1);
  return info;
}
