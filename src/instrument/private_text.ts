/** Takes users' data out of text that others wrote: a logged line, a span's name, an error's message. */

import { describeSql } from "./query/describe_sql.ts";
import { cleanDriverMessage } from "./query/driver_message.ts";

/** A URL up to its query or fragment, which may hold an apostrophe. The first group stays. */
const URL_WITH_QUERY = /(:\/\/[^\s?#"'`<>]{1,2048})[?#](?:[^\s"'`<>]|'(?=[\w%]))+/g;
/** After a bare path, only a `name=` tells a query from a route's optional part or from a question. */
const PATH_WITH_QUERY = /((?<![\w:/])\/[^\s?#"'`<>]{0,2048})\?(?=[^\s"'`<>=]{1,200}=)(?:[^\s"'`<>]|'(?=[\w%]))+/g;

/** The start of a statement. Prose has these verbs too, so in lower case more of the grammar must follow. */
const SQL_IN_CAPITALS =
  /\b(?:SELECT\s[^]{0,2000}?\bFROM|INSERT\s[A-Z ]{0,20}INTO|UPDATE\s+\S{1,200}\s+SET|DELETE\s+FROM)\s/;
const SQL_IN_ANY_CASE =
  /\b(?:(?:select\s[^]{0,2000}?\b|delete\s+)from\s[^]{0,500}?\bwhere\s+\S{1,200}\s*(?:[=<>!]|i?like\b|in\s*\(|between\b)|insert\s+into\s+[^\s(]{1,200}\s*(?:\(|values\b)|update\s+\S{1,200}\s+set\s+[^\s=]{1,200}\s*=)/i;
/** A statement in an error's stack ends where the frames begin. */
const FIRST_FRAME = /\n\s+(?:at |File ")/;

/** The messages in which PostgreSQL, MySQL and MongoDB quote a value, each to the end of its line. */
const QUOTING_MESSAGE =
  /\b(?:invalid input (?:syntax|value) for|value "|malformed \w+ literal:|date\/time field value out of range:|syntax error at or near|unterminated quoted|Duplicate entry '|(?:Truncated i|I)ncorrect \w+ value:|You have an error in your SQL syntax|E11000 duplicate key).*/g;
/** What PostgreSQL's drivers and SQLAlchemy add below a message. The first group stays. */
const QUOTING_DETAIL = /(\bKey \([^\n=]{1,500}\)=|\bFailing row contains |^LINE \d+: |^\[parameters: ).*/gm;

/** `GET /search?q=ada` becomes `GET /search`. */
export function withoutQueryStrings(text: string): string {
  if (!text.includes("?") && !text.includes("#")) return text;
  return text.replace(URL_WITH_QUERY, "$1").replace(PATH_WITH_QUERY, "$1");
}

/** From the first SQL statement on, every literal becomes `?`. So do those that follow it, such as bound values. */
export function withoutSqlLiterals(text: string): string {
  if (!/from\s|into\s|set\s/i.test(text)) return text;
  const head = text.slice(0, 16_384);
  const starts = [head.search(SQL_IN_CAPITALS), head.search(SQL_IN_ANY_CASE)].filter((at) => at >= 0);
  if (starts.length === 0) return text;
  const start = Math.min(...starts);
  const length = text.slice(start).search(FIRST_FRAME);
  const end = length < 0 ? text.length : start + length;
  return text.slice(0, start) + describeSql(text.slice(start, end)).statement + text.slice(end);
}

/** Takes out the values that a database quoted in its refusal, wherever that message has ended up. */
export function withoutQuotedValues(text: string): string {
  return text.replace(QUOTING_MESSAGE, (message) => cleanDriverMessage(message)).replace(QUOTING_DETAIL, "$1?");
}
