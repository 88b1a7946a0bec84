/** Takes out of a span what our own records never hold: a URL's query, a statement's literals, bound values. */

import { textOf } from "../../core/records/record_fields.ts";
import type { Attrs, ExceptionInfo } from "../../core/records/records.ts";
import { withoutQueryStrings } from "../../instrument/private_text.ts";
import { cleanDriverMessage } from "../../instrument/query/driver_message.ts";
import { withoutQueryData } from "../../instrument/query/query_data.ts";
import { describeQueryText, systemOf, TEXT_ATTRIBUTES } from "./database.ts";

const URL_ATTRIBUTES = new Set(["url.full", "url.original", "http.url", "http.target"]);
const QUERY_ATTRIBUTES = new Set([...TEXT_ATTRIBUTES, "drizzle.query.text"]);
const PRIVATE_ATTRIBUTE =
  /^(?:url\.|http\.)(?:query|fragment)(?:_?string)?$|^(?:db|drizzle|pgx)\.(?:[\w.]*\.)?(?:param(?:eter)?s?|values|args|bindings)(?:\.|$)|^graphql\.variables(?:\.|$)/;
/** What was said to a model or a tool, and what it answered, by the conventions and by the libraries before them. */
const PROMPT_ATTRIBUTE =
  /^(?:gen_ai\.(?:prompt|completion|(?:in|out)put\.messages|system_instructions|tool\.call\.(?:arguments|result))|ai\.(?:prompt|values?|embeddings?|toolCall\.(?:args|result|input|output)|(?:response|result)\.(?:text|object|toolCalls|reasoning))|llm\.(?:prompts|(?:in|out)put_messages)|traceloop\.entity\.(?:in|out)put)(?:\.|$)/;
/** OpenInference has the same under names that anyone else may use too. */
const OPEN_INFERENCE_CONTENT =
  /^(?:(?:in|out)put\.value$|(?:retrieval|reranker|embedding)\.\w+\.\d|llm\.prompt_template\.)/;
/** Python's MySQL drivers print an error as a tuple of its number and its quoted message. */
const NUMBERED_MESSAGE = /^\((\d+), (["'])([^]*)\2\)$/;
/** How psycopg quotes the statement, and SQLAlchemy its parameters. The first group stays. */
const LINE_OF_VALUES = /^(LINE \d+: |\[parameters: ).*/gm;

/** A record keeps much less of a text, so the rest need not be read. */
const MAX_TEXT = 65_536;

function cleanText(text: string): string {
  // Most attributes are one word, which is no statement.
  return /\s/.test(text) ? cleanMessage(text) : withoutQueryStrings(text);
}

function shapeOf(query: string, attrs: Attrs): string | undefined {
  const { statement, operation } = describeQueryText(query, systemOf(attrs));
  return statement ?? operation;
}

function cleanValue(key: string, value: unknown, attrs: Attrs): unknown {
  if (Array.isArray(value)) return value.map((item) => typeof item === "string" ? cleanValue(key, item, attrs) : item);
  if (typeof value !== "string") return value;
  if (URL_ATTRIBUTES.has(key)) return value.split(/[?#]/, 1)[0];
  return QUERY_ATTRIBUTES.has(key) ? shapeOf(value, attrs) : cleanText(value);
}

/** A copy that may be recorded. */
export function cleanAttributes(attrs: Attrs): Attrs {
  const clean: Attrs = {};
  for (const key of Object.keys(attrs)) {
    const value = PRIVATE_ATTRIBUTE.test(key) ? undefined : cleanValue(key, attrs[key], attrs);
    if (value != null) clean[key] = value;
  }
  return clean;
}

/** A model call's record never holds the prompt or the reply. */
export function withoutPrompts(attrs: Attrs): Attrs {
  const isOpenInference = "openinference.span.kind" in attrs;
  const isPrompt = (key: string): boolean =>
    PROMPT_ATTRIBUTE.test(key) || isOpenInference && OPEN_INFERENCE_CONTENT.test(key);
  if (!Object.keys(attrs).some(isPrompt)) return attrs;
  return Object.fromEntries(Object.entries(attrs).filter(([key]) => !isPrompt(key)));
}

/** A span's name. `attrs` are as they were given, since some libraries name a span for its query, or for the start of it. */
export function cleanName(name: string, attrs: Attrs): string {
  const query = textOf(attrs["db.query.text"] ?? attrs["db.statement"]).trim();
  const at = query ? name.indexOf(query.split(/\s/, 1)[0]) : -1;
  const quoted = at < 0 ? "" : name.slice(at).replace(/(?:\.\.\.|…)$/, "");
  if (!/\s/.test(quoted) || !query.startsWith(quoted)) return cleanText(name);
  return name.slice(0, at) + (shapeOf(query, attrs) ?? "");
}

/** A log's text, or an error's. Python's drivers add lines of values below a message. */
export function cleanMessage(text: string): string {
  return withoutQueryData(withoutQueryStrings(text.slice(0, MAX_TEXT).replace(LINE_OF_VALUES, "$1?")));
}

function cleanStack(stack: string, message: string | undefined, clean: string): string {
  // A frame's address may have a query too, which its line number follows. So only the message is replaced.
  if (message && stack.includes(message)) stack = stack.replaceAll(message, () => clean);
  return stack.slice(0, MAX_TEXT).split("\n").map((line) => /^\s+at /.test(line) ? line : cleanMessage(line)).join(
    "\n",
  );
}

/** With the `attrs` of a database span, the exception is taken for a driver's, which may quote any value. */
export function cleanException(exception: ExceptionInfo | undefined, attrs: Attrs = {}): ExceptionInfo | undefined {
  if (!exception) return undefined;
  const { message, stack, cause } = exception;
  const clean = { ...exception };
  if (message) {
    const words = message.replace(NUMBERED_MESSAGE, "$1: $3");
    clean.message = cleanMessage(words);
    const isStandIn = /\(code: \w+\)$/.test(words);
    if (systemOf(attrs) && !isStandIn && clean.message === words) clean.message = cleanDriverMessage(words);
  }
  if (stack) clean.stack = cleanStack(stack, message, clean.message ?? "");
  if (cause) clean.cause = cleanException(cause, attrs);
  return clean;
}
