/** Takes out of a span what our own records never hold: a URL's query, a statement's literals, bound values. */

import { withoutBoundValues } from "../../core/records/database_error.ts";
import { textOf } from "../../core/records/record_fields.ts";
import type { Attrs, ExceptionInfo } from "../../core/records/records.ts";
import { isSecretKey, REDACTED } from "../../core/serialize/redact.ts";
import { withoutPrivateData } from "../../instrument/echoed_input.ts";
import { withoutQueryStrings } from "../../instrument/private_text.ts";
import { cleanDriverMessage } from "../../instrument/query/driver_message.ts";
import { otherLanguageFrames, shortenStack } from "../../source/other_languages.ts";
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
const NUMBERED_MESSAGE = /^(\([\w.]+\) )?\((\d+), (["'])([^]*?)\3\)(?=\n|$)/;
/** How psycopg quotes the statement, and SQLAlchemy its parameters. The first group stays. */
const LINE_OF_VALUES = /^(LINE \d+: |\[parameters: ).*/gm;

/** How Pydantic and Spring quote the input that they refuse. */
const REFUSED_INPUT = /(\binput_value=).{0,500}(?=, input_type=)|(\brejected value \[)[^]*?(?=\]; codes \[|$)/g;
/** SQLAlchemy ends each message with a link to its manual. */
const LINK_TO_MANUAL = /\n\(Background on this error at: \S+\)/g;
/** Go prints a struct as `{User:ann Password:x}`, and a map likewise. */
const GO_VALUE = /(?:\{|\bmap\[)[\w-]+:[^\s"]/;
const GO_FIELD = /(?<=[{[ ])([\w-]{1,64}):(?:\[[^\]]{0,4096}\]|[^\s\]}]+)/g;
/** The password in an address for Go's MySQL driver. */
const GO_DSN_PASSWORD = /(?<=\w:)\S{1,128}(?=@(?:tcp|unix)\()/g;

/** A frame of JavaScript or the JVM, or the place of one of Go. */
const FRAME = /^\s+at |^\t.*\.go:\d/;
/** Python's lines that are no part of a message: a frame with its source, and what opens a traceback. */
const PYTHON_LINES = /^((?: {2}File ".*\n(?: {4}.*\n)*|Traceback \(most .*\n|\nDuring handling of the .*\n\n))/m;

/** A little under the limit on a stored string. */
const MAX_STACK_LENGTH = 8000;
/** Beside a longer message, a record keeps only the frames of JavaScript and the JVM. */
const MAX_MESSAGE_BESIDE_STACK = 1900;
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

function withoutGoSecrets(text: string): string {
  const hide = (field: string, name: string): string => isSecretKey(name) ? `${name}:${REDACTED}` : field;
  if (GO_VALUE.test(text)) text = text.replace(GO_FIELD, hide);
  return /@(?:tcp|unix)\(/.test(text) ? text.replace(GO_DSN_PASSWORD, REDACTED) : text;
}

/** A log's text, or an error's. Other languages' libraries quote values in ways of their own. */
export function cleanMessage(text: string): string {
  const shorter = text.slice(0, MAX_TEXT).replace(LINK_TO_MANUAL, "").replace(LINE_OF_VALUES, "$1?")
    .replace(REFUSED_INPUT, "$1$2?");
  return withoutPrivateData(withoutGoSecrets(shorter));
}

/** Cleans the lines between frames as one text, since a statement may run over several. */
function cleanBetweenFrames(text: string): string {
  const blocks: string[][] = [];
  let isAfterFrame = true;
  for (const line of text.split("\n")) {
    const isFrame = FRAME.test(line);
    if (isFrame || isAfterFrame) blocks.push([]);
    blocks.at(-1)!.push(line);
    isAfterFrame = isFrame;
  }
  // A frame's address may have a query too, which its line number follows.
  return blocks.map((lines) => FRAME.test(lines[0]) ? lines[0] : cleanMessage(lines.join("\n"))).join("\n");
}

function cleanStack(stack: string, message: string | undefined, clean: string): string {
  if (message && stack.includes(message)) stack = stack.replaceAll(message, () => clean);
  const parts = shortenStack(stack, MAX_STACK_LENGTH).slice(0, MAX_TEXT).split(PYTHON_LINES);
  return parts.map((part, at) => {
    if (at % 2) return part.split("\n").map(cleanMessage).join("\n");
    const text = part.trimEnd();
    return cleanBetweenFrames(text) + part.slice(text.length);
  }).join("");
}

/** With the `attrs` of a database span, the exception is taken for a driver's, which may quote any value. */
export function cleanException(exception: ExceptionInfo | undefined, attrs: Attrs = {}): ExceptionInfo | undefined {
  if (!exception) return undefined;
  const { message, stack, cause, errors } = exception;
  const clean = { ...exception };
  if (message) {
    const words = message.trimEnd().replace(NUMBERED_MESSAGE, "$1$2: $4");
    clean.message = cleanMessage(words);
    const isStandIn = /\(code: \w+\)$/.test(words);
    if (systemOf(attrs) && !isStandIn && clean.message === words) clean.message = cleanDriverMessage(words);
    // A record whose message still has to be cut keeps no frames of Python or Go, so that is done here.
    clean.message = withoutBoundValues(clean.message, exception);
    if (stack && otherLanguageFrames(stack)) clean.message = clean.message.slice(0, MAX_MESSAGE_BESIDE_STACK);
  }
  if (stack) clean.stack = cleanStack(stack, message, clean.message ?? "");
  if (cause) clean.cause = cleanException(cause, attrs);
  if (errors) clean.errors = errors.map((inner) => cleanException(inner, attrs)!);
  return clean;
}
