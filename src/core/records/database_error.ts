/**
 * Databases and ORMs quote a query's values in their errors. These few rules are small enough for every bundle, and
 * cut broadly. Under `instrument`, the exact ones of `src/instrument/query` take their place.
 */

import { globalState } from "../global_state.ts";

/** What Drizzle, Postgres, MySQL, SQLite, SQL Server, MongoDB, Redis, TypeORM, Mongoose and `ai` put before values. The first group stays. */
const VALUES =
  /(^Failed query: [^]*?\nparams: |(?:Duplicate entry|ncorrect \w+ value:|invalid input [\w ."]+:|malformed \w+ literal:|out of range:|(?:at or|to use|error|^| -) ?near|value(?= "[^"]{1,99}" is out of)|dup key:|ERR unknown \w+|" matching:|failed for value|failed: Value:) (?=["'{[])|(?:row contains |key value is |Key \([^=]{1,200}\)=)(?=\())[^]*?( for (?:key|column) [\w.'`]+(?: at row \d+)?|: syntax error| is out of range for type \w+)?$/;
/**
 * Knex and MikroORM put the SQL, with its values filled in, before the reason. Drizzle's may hold literals too.
 * MySQL's backticks tell it from prose also where another error repeats it.
 */
const SQL =
  /^(?:Failed query: [^]*|(?:select|insert|update|delete|with) [^]*(?= - ))|(?:into|update|from) `\w+` (?:\(`|set `|where `)(?:[^]*(?= - )|[^]*)/i;
const LITERALS = /'[^]*'|'[^]*|(?<![\w$])\d[\w.]*/g;
/** Prisma prints the call's source and arguments between its first line and its reason. */
const PRISMA = /^(\s*Invalid `.*` invocation)(?:[^]*?(\n[A-Z](?:[^\n"'{`]|`[\w.]+`|'t)*))?[^]*/;
/** V8 quotes the text around the fault. The start of a page, or of what was never JSON, tells what went wrong. */
export const JSON_EXCERPT =
  /(Unexpected token '[^]{1,2}', )(?!"\s*<)(?:\.{3})?"[^]{0,60}"(?:\.{3})?(?= is not valid JSON)/g;

/** Mongoose's validators put a path in backticks, and the value in backticks or parentheses. */
export function withoutValidatedValues(text: string): string {
  if (!/Path `\S+` (?:\(|is invalid)|valid enum value for path|Validator failed for path/.test(text)) return text;
  return text.replace(
    /(ath `[\w.]+`)|`[^]*?(?:`(?= is not|,)|$)|\([^]*?(?:\)(?= is |\.)|$)/g,
    (_, path) => path ?? "?",
  );
}

/** Where `instrument` leaves its own function. */
export const errorTextState = globalState as () => { cleanErrorText?: (text: string) => string };

/** An error's message without the values that a database, an ORM or `JSON.parse` quotes in it. Other messages come back as they are. */
export function withoutBoundValues(message: string, thrown: { name?: unknown; code?: unknown }): string {
  return errorTextState().cleanErrorText?.(message) ?? withoutValidatedValues(message)
    .replace(JSON_EXCERPT, '$1"?"')
    .replace(PRISMA, "$1$2")
    .replace(VALUES, "$1[redacted]$2")
    .replace(/(?:["{]|\B')[^]*/, (rest) => /^Mongo/.test(`${thrown.name}`) ? "[redacted]" : rest)
    .replace(SQL, (sql) => thrown.code || /^F|` [(sw]/.test(sql) ? sql.replace(LITERALS, "?") : sql);
}
