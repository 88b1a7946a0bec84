import { attempt } from "../attempt.ts";
import { globalState } from "../global_state.ts";
import { MAX_CAUSES } from "./causes.ts";
import { withoutBoundValues } from "./database_error.ts";
import type { ExceptionInfo } from "./records.ts";

/** A longer message is left out of the stack, where it would push the frames past the string limit. */
const MAX_MESSAGE_IN_STACK = 2000;
const MAX_INNER_ERRORS = 10;
const MAX_LIST_DEPTH = 3;
/** How many values of a thrown object are shown. */
const MAX_VALUES = 100;
const OWN_KEY = /^(name|stack|code|cause|errors)$/;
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

/** What was thrown in place of an error, as text. The serializer redacts it as it would the value itself. */
function contentOf(thrown: object): string | undefined {
  if (thrown instanceof Response) return `HTTP ${thrown.status} ${thrown.statusText}`.trim();
  const seen: unknown[] = [];
  const json = JSON.stringify(thrown, function (key, value) {
    const isRepeated = typeof value === "object" && value && seen.includes(value);
    if (isRepeated || seen.push(value) > MAX_VALUES || this === thrown && OWN_KEY.test(key)) return undefined;
    if (value instanceof Error) return describeError(value, true, MAX_CAUSES).message;
    return typeof value === "bigint" || ArrayBuffer.isView(value) ? `[${value.constructor.name}]` : value;
  });
  return json === "{}" ? undefined : json;
}

/** The errors that one error holds side by side. */
function innerErrorsOf(thrown: Record<string, unknown>, name: string): unknown[] | undefined {
  // The clean-up's error hid the first one, which is the one to mend.
  if ("suppressed" in thrown) return [thrown.suppressed, thrown.error];
  const isAggregate = thrown instanceof AggregateError || name === "AggregateError" || thrown.constructor === Object;
  return isAggregate && Array.isArray(thrown.errors) ? thrown.errors.slice(0, MAX_INNER_ERRORS) : undefined;
}

/**
 * Describes anything that can be thrown, or an earlier description of it. It never throws.
 * Without `detail`, messages are left out.
 */
export function describeError(error: unknown, detail = true, depth = 0): ExceptionInfo {
  const thrown = (globalState().standIns?.get(error as object) ?? error) as Record<string, unknown>;
  if (Object(thrown) !== thrown) return detail ? { name: "Error", message: String(thrown) } : { name: "Error" };
  const read = (key: string): unknown => attempt(() => thrown[key]);
  const textOrNothing = (value: unknown): string | undefined => typeof value === "string" ? value : undefined;

  let name = textOrNothing(read("name")) || "Error";
  // A subclass that sets no name is known by its class, unless a minifier has renamed that.
  if (name === "Error") name = attempt(() => /^(?!Object$)_?([A-Z]\w{2,})$/.exec(thrown.constructor.name)![1]) ?? name;
  const info: ExceptionInfo = { name };

  const given = textOrNothing(read("message"));
  const stack = textOrNothing(read("stack"));
  const code = read("code");
  // Node reports a refused connection as an AggregateError with no message of its own.
  const cause = read("cause") ?? attempt(() => (thrown.errors as unknown[])[0]);
  const describeInner = (inner: unknown): ExceptionInfo => describeError(inner, detail, depth + 1);
  const mayGoDeeper = depth < MAX_CAUSES;
  const causeInfo = mayGoDeeper && cause != null && cause !== thrown ? describeInner(cause) : undefined;

  let message = detail ? given ?? attempt(() => contentOf(thrown)) : undefined;
  // A message that repeats its cause's must not show what was taken out of that one.
  const quoted = attempt(() => textOrNothing((cause as Error).message));
  if (message && quoted && causeInfo) message = message.replace(quoted, () => causeInfo.message ?? "");
  if (message !== undefined) info.message = attempt(() => withoutBoundValues(message!, thrown));
  if (stack) {
    const isWhole = detail && (given ?? "").length < MAX_MESSAGE_IN_STACK;
    const cleaned = given && info.message !== given ? `${name}: ${info.message}\n${framesOf(stack, given)}` : stack;
    info.stack = isWhole ? cleaned : framesOf(stack, given);
  }
  if (typeof code === "string" || typeof code === "number") info.code = code;
  if (causeInfo) info.cause = causeInfo;
  // Lists within lists multiply, so only the upper ones are followed.
  const inner = depth < MAX_LIST_DEPTH ? attempt(() => innerErrorsOf(thrown, name)) : undefined;
  if (inner?.length) info.errors = inner.map(describeInner);
  return info;
}
