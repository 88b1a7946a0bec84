/** Describes the error of a database driver, without the data of the query that failed. */

import { attempt } from "../../core/attempt.ts";
import { describeAs, describeError } from "../../core/records/exception.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";
import { describeSql, type SqlDialect } from "./describe_sql.ts";
import { cleanDriverMessage, isTelling } from "./driver_message.ts";
import { rememberValues } from "./failed_values.ts";
import { rememberMessage } from "./known_messages.ts";
import { withoutQueryData } from "./query_data.ts";
import { sqlTokens } from "./sql_tokens.ts";

/** What a query was given. It is read only when the query fails. */
export interface QueryData {
  sql?: string;
  dialect?: SqlDialect;
  /** Bound values, a command's arguments or a document, in any nesting. */
  values?: unknown;
}

const MAX_VALUES = 1000;
const MAX_NESTING = 6;
const QUOTES = /^[\w&]{0,13}(?:['"]|\$\w{0,64}\$)|(?:['"]|\$\w{0,64}\$)$/g;

function collectValues(value: unknown, texts: string[], depth = 0): void {
  if (texts.length >= MAX_VALUES || depth > MAX_NESTING) return;
  if (["string", "number", "bigint"].includes(typeof value)) texts.push(String(value));
  else if (value instanceof Uint8Array) texts.push(new TextDecoder().decode(value.subarray(0, 1000)));
  else if (typeof value === "object" && value) {
    for (const inner of value instanceof Map ? value.values() : Object.values(value)) {
      collectValues(inner, texts, depth + 1);
    }
  }
}

function literalsOf(sql: string, dialect: SqlDialect, isInBody = false): string[] {
  return sqlTokens(sql, dialect).flatMap(({ type, text }) => {
    if (type === "value") return text;
    if (type !== "string" && type !== "quoted") return [];
    const content = text.replace(QUOTES, "");
    // The body of a function or a `DO` block has literals of its own.
    return text.startsWith("$") && !isInBody
      ? [content, ...literalsOf(content, dialect, true)]
      : content.replaceAll("''", "'");
  });
}

function valuesOf({ sql = "", dialect = "unknown", values }: QueryData): string[] {
  const texts: string[] = [];
  attempt(() => collectValues(values, texts));
  return [...texts, ...literalsOf(sql, dialect).slice(0, MAX_VALUES)];
}

/** Describes `thrown` without the values in its message: here, and in any record that it or its message reaches. */
export function describeDriverError(thrown: unknown, data: QueryData = {}): ExceptionInfo {
  const error = thrown as Error & { code?: unknown; sql?: unknown };
  const message = error?.message;
  if (typeof message !== "string") return describeError(thrown, false);

  const statement = data.sql && describeSql(data.sql, data.dialect).statement;
  const values = valuesOf(data).filter((value) => isTelling(value, statement));
  const cleaned = cleanDriverMessage(message, { statement, values });
  rememberValues(values);
  rememberMessage(message, cleaned);
  // Errors keep their SQL in a field. With a mistake in it, it may not look like SQL wherever it is printed.
  const keptSql = typeof error.sql === "string" ? error.sql : data.sql;
  if (keptSql) rememberMessage(keptSql, describeSql(keptSql, data.dialect).statement);
  const clean = (text: unknown): string | undefined =>
    typeof text === "string" ? withoutQueryData(text.replaceAll(message, () => cleaned)) : undefined;
  // These are read late, since a driver goes on to give the error the caller's stack, and Knex adds the SQL to it.
  describeAs(thrown, {
    name: error.name === "Error" || error.name === "error" ? error.constructor.name : error.name,
    get message() {
      return clean(error.message);
    },
    get stack() {
      return clean(error.stack);
    },
    code: error.code,
    cause: error.cause ?? (thrown as AggregateError).errors?.[0],
  } as ExceptionInfo);
  return describeError(thrown);
}
