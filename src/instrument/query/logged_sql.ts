/** Takes the values out of SQL and its parameters in a text, as ORMs log them and quote them in errors. */

import { describeSql } from "./describe_sql.ts";
import { knownMessages } from "./known_messages.ts";
import { sqlStart } from "./sql_start.ts";

/** The names under which bound values travel beside their SQL. */
const PARAMETERS = "params|parameters|bindings|bind|values|args|replacements";
const PARAMETER_FIELD = new RegExp(`^(?:${PARAMETERS})$`, "i");
const PARAMETER_KEY = new RegExp(`\\b(?:${PARAMETERS})"?: ?(?=[[{'"\`])`, "i");
/** What follows the SQL on the same line, or the next: Drizzle's, TypeORM's and Sequelize's parameters. */
const PARAMETER_TAIL = /\s(?:-- )?(?:params|parameters):|; (?=["{[\d-]|null|true|false)/i;
const TIME_TAKEN = /\s(?:Elapsed time: |in |took )?[([]?\d{1,9}(?:\.\d+)? ?ms[)\]]?$/;
/** A string as JSON or `inspect` writes it. The second goes on over lines with a plus. */
const STRING = /(["'`])(?:(?!\1)[^\\]|\\[^])*\1/y;
const CONTINUATION = / \+\n\s*/y;
/** What lies beyond this many characters, or statements and lists of parameters, is left out. */
const MAX_READ = 16_384;
const MAX_PARTS = 20;

/** The content and the end of the string that opens at `start`. */
function readString(text: string, start: number): { content: string; end: number } | undefined {
  let content = "";
  for (let at = start;;) {
    STRING.lastIndex = at;
    const piece = STRING.exec(text)?.[0];
    if (!piece) return undefined;
    content += piece.slice(1, -1).replace(/\\([^])/g, (_, escaped) => /[nrt]/.test(escaped) ? "\n" : escaped);
    CONTINUATION.lastIndex = at += piece.length;
    if (!CONTINUATION.test(text)) return { content, end: at };
    at = CONTINUATION.lastIndex;
  }
}

/** Where the list, object or string that opens at `start` ends. */
export function endOfValue(text: string, start: number): number {
  let depth = 0;
  let at = start;
  do {
    const character = text[at];
    if ("[{".includes(character)) depth++;
    if ("]}".includes(character)) depth--;
    at = "\"'`".includes(character) ? readString(text, at)?.end ?? text.length : at + 1;
  } while (depth > 0 && at < text.length);
  return at;
}

/** The shape of SQL that runs to the end of a text, with what follows it as far as that is known to be harmless. */
function shapeToEnd(text: string): string {
  // Knex puts the driver's message after the SQL.
  const reason = text.includes(" - ") && [...knownMessages().values()].find((known) => text.endsWith(` - ${known}`));
  const ending = reason ? ` - ${reason}` : TIME_TAKEN.exec(text.slice(-40))?.[0] ?? "";
  const [sql] = text.slice(0, text.length - ending.length).split(PARAMETER_TAIL, 1);
  const hadParameters = sql.length + ending.length < text.length;
  return describeSql(sql).statement + (hadParameters ? "" : ending);
}

export function hasSql(text: string): boolean {
  return sqlStart(text.slice(0, MAX_READ)) >= 0;
}

export function isParameterField(name: string): boolean {
  return PARAMETER_FIELD.test(name);
}

/** Replaces each statement in a text by its shape, and leaves out the parameters that stand beside it. */
export function withoutSqlValues(text: string): string {
  if (!hasSql(text)) return text;
  let done = "";
  let rest = text.slice(0, MAX_READ);
  for (let count = 0; count < MAX_PARTS; count++) {
    const start = sqlStart(rest);
    const key = PARAMETER_KEY.exec(rest);
    if (key && (start < 0 || key.index < start)) {
      const valueAt = key.index + key[0].length;
      done += `${rest.slice(0, valueAt)}?`;
      rest = rest.slice(endOfValue(rest, valueAt));
      continue;
    }
    if (start < 0) return done + rest;

    done += rest.slice(0, start);
    // In a printed object the SQL is a field, and other fields follow it.
    const field = /: ?["'`]$/.test(done.slice(-3)) ? readString(rest, start - 1) : undefined;
    if (!field || !/^(?:,[\s"]|\s*\})/.test(rest.slice(field.end, field.end + 20))) {
      return done + shapeToEnd(rest.slice(start));
    }
    const quote = rest[start - 1];
    done += shapeToEnd(field.content).replaceAll(quote, `\\${quote}`) + quote;
    rest = rest.slice(field.end);
  }
  return `${done} …`;
}
