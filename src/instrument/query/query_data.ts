/** Takes what queries were given out of texts that others wrote: log lines, error messages, stacks and answers. */

import { withoutValidatedValues } from "../../core/records/database_error.ts";
import { cleanDriverMessage } from "./driver_message.ts";
import { withoutFailedValues } from "./failed_values.ts";
import { isInCleanedMessage, withKnownMessagesCleaned } from "./known_messages.ts";
import { hasSql, isParameterField, withoutSqlValues } from "./logged_sql.ts";

/** How the messages begin that quote a value, for an error that no hook saw. */
const QUOTING_MESSAGE = new RegExp([
  "invalid input (?:syntax|value) for ",
  "malformed \\w+ literal: ",
  "date/time field value out of range: ",
  "(?:syntax error|unterminated quoted \\w+) at or near ",
  "Duplicate entry '",
  "(?:Truncated i|I)ncorrect \\w+ value: '",
  "right syntax to use near '",
  "ERR unknown command ",
].join("|"));

/** After each of these come values: the details of Postgres, SQL Server, H2 and MongoDB, and what TypeORM, Prisma, Mongoose and `ai` add. */
const BEFORE_VALUES = new RegExp([
  "\\bKey \\([^=\\n]{1,200}\\)=(?=\\()",
  "Failing row contains (?=\\()",
  "\\b(?:The duplicate key value is|Truncated value:|when converting the \\w+ value) (?=[('])",
  " ON [\\w.]{1,200}\\([\\w, ]{1,200}\\) VALUES (?=\\()",
  " dup key: (?=\\{)",
  'Could not find any entity of type \\\\?"\\w+\\\\?" matching: ',
  "Type validation failed: Value: ",
  "^Params: (?=\\[)",
  "Cast to [\\w[\\]]+ failed for value ",
  "\\bMongoose: [^\\s(]{1,200}\\(",
].join("|"));
/** How such a message may end that is worth keeping. */
const AFTER_VALUES = / (?:already exists\.|is not present in table "\w+"\.|at path "[\w.]+"(?: for model "\w+")?)$/;

/** Prisma prints the call's source and arguments between this and its reason. */
const PRISMA_CALL = /Invalid `[^`\n]{1,200}` invocation/;
const PRISMA_REASON =
  /(?:\n|\\n)((?:Unique|Foreign|Null|Argument|Unknown|Invalid|The|An|No|Raw|Value|Transaction|Timed|Can't|Inconsistent|Database|Error|Unable|Authentication|Too|Missing) .*)/;
const PRISMA_VALUE = /(?<![a-z])'|["{]|(?<=[ (])`(?![\w.:()-]{1,100}`)|(?<=(?:value|Message|provided|got|found):? )`/i;

// deno-lint-ignore no-control-regex
const COLOUR = /\x1b\[[\d;]*m/g;
const FRAME = /^\s+at .*(?::\d+\)?|\((?:<anonymous>|native|index \d+|unknown)\))$/;

function withoutPrismaArguments(text: string): string {
  const call = PRISMA_CALL.exec(text);
  if (!call) return text;
  const end = call.index + call[0].length;
  const reason = PRISMA_REASON.exec(text.slice(end))?.[1] ?? "";
  const valueAt = reason.search(PRISMA_VALUE);
  const shown = valueAt < 0 ? reason : `${reason.slice(0, valueAt)}?`;
  return `${text.slice(0, end)}${shown && ":\n"}${shown}`;
}

function withoutQuotedValues(text: string): string {
  const start = text.search(QUOTING_MESSAGE);
  return start < 0 || isInCleanedMessage(text, start)
    ? text
    : text.slice(0, start) + cleanDriverMessage(text.slice(start));
}

function withoutListedValues(text: string): string {
  const match = BEFORE_VALUES.exec(text);
  if (!match) return text;
  return `${text.slice(0, match.index + match[0].length)}?${AFTER_VALUES.exec(text.slice(-200))?.[0] ?? ""}`;
}

const RULES = [
  withoutPrismaArguments,
  withoutValidatedValues,
  withoutListedValues,
  withoutSqlValues,
  withoutQuotedValues,
];

/** Where the frames begin that close a stack. */
function framesStart(text: string): number {
  let start = text.length;
  for (let at; start > 0 && (at = text.lastIndexOf("\n", start - 1)) >= 0; start = at) {
    if (!FRAME.test(text.slice(at + 1, start))) break;
  }
  return start;
}

/**
 * A text without the literals and parameters of any SQL in it, and without the values that a driver's or an ORM's
 * message in it quotes. Any other text is returned as it is.
 */
export function withoutQueryData(text: string): string {
  const known = withoutFailedValues(withKnownMessagesCleaned(text));
  const end = framesStart(known);
  const message = known.slice(0, end).replace(COLOUR, "");
  const cleaned = RULES.reduce((result, rule) => rule(result), message);
  return cleaned === message ? known : cleaned + known.slice(end);
}

/** Whether a logger's field holds bound values, since it is named so and the message or another field is SQL. */
export function holdsBoundValues(name: string, siblings: unknown[]): boolean {
  return isParameterField(name) && siblings.some((value) => typeof value === "string" && hasSql(value));
}
