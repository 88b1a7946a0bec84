/** From SQL to its verb, its table and its shape. No literal and no comment is kept. */

import { foldLists, maskLiterals } from "./sql_shape.ts";
import { type SqlDialect, type SqlToken, sqlTokens } from "./sql_tokens.ts";

export type { SqlDialect };

export interface SqlSummary {
  /** The verb in lower case, or `query` for a text that begins with none. */
  readonly operation: string;
  /** The first table. */
  readonly model?: string;
  /** The SQL, with every literal and placeholder as `?` and lists folded. */
  readonly statement: string;
  /** A short hash of the statement, whatever its case and spacing. */
  readonly fingerprint: string;
}

const NAME = /^["`[]?([a-z_\u0080-\uffff][\w$\u0080-\uffff -]{0,127})["`\]]?$/i;

/** For each verb that names a table, the word that the table follows. */
const TABLE_AFTER: Record<string, string> = {
  select: "from",
  delete: "from",
  insert: "into",
  replace: "into",
  merge: "into",
  update: "update",
  truncate: "truncate",
  lock: "lock",
  copy: "copy",
  create: "table",
  alter: "table",
  drop: "table",
};
const OTHER_VERBS = /* @__PURE__ */ new Set(
  ("begin start commit end rollback savepoint release set reset show use describe explain analyze vacuum pragma call " +
    "do grant revoke listen unlisten notify prepare execute deallocate declare fetch close discard refresh reindex " +
    "attach detach unlock rename comment values load").split(" "),
);

/** What may stand between that word and the table: `UPDATE OR IGNORE t`, `DROP TABLE IF EXISTS t`. */
const MODIFIER = /^(?:or|rollback|abort|replace|fail|ignore|if|not|exists|only|tables?|low_priority)$/;

/** A longer statement loses its middle, which is most often a list of columns. */
const MAX_STATEMENT = 2000;
const MAX_CACHED = 500;
const MAX_CACHED_LENGTH = 8192;

const caches: Partial<Record<SqlDialect, Map<string, SqlSummary>>> = {};

/** The first statement's tokens outside all parentheses. A parenthesis stands for its content. */
function outerTokens(tokens: SqlToken[]): string[] {
  const outer: string[] = [];
  // A statement may itself stand in parentheses, as the first half of a union does.
  const start = Math.max(0, tokens.findIndex(({ text }) => text !== "("));
  let depth = 0;
  for (const { text } of tokens.slice(start)) {
    if (text === ";" || depth < 0) break;
    if (depth === 0) outer.push(text);
    if (text === "(") depth++;
    if (text === ")") depth--;
  }
  return outer;
}

function verbAndTable(tokens: string[]): Pick<SqlSummary, "operation" | "model"> {
  const words = tokens.map((token) => token.toLowerCase());
  const verbAt = words[0] === "with" ? words.findIndex((word) => Object.hasOwn(TABLE_AFTER, word)) : 0;
  const operation = words[verbAt];
  if (!Object.hasOwn(TABLE_AFTER, operation)) return { operation: OTHER_VERBS.has(operation) ? operation : "query" };

  // What follows `IS DISTINCT FROM` is a value.
  let at = words.findIndex((word, i) => i >= verbAt && word === TABLE_AFTER[operation] && words[i - 1] !== "distinct");
  if (at < 0) return { operation };
  do at++; while (MODIFIER.test(words[at]));
  while (words[at + 1] === ".") at += 2;
  const model = NAME.exec(tokens[at] ?? "")?.[1];
  return model ? { operation, model } : { operation };
}

/** FNV-1a, as eight hex digits. */
function hash(text: string): string {
  let sum = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) sum = Math.imul(sum ^ text.charCodeAt(at), 0x01000193);
  return (sum >>> 0).toString(16).padStart(8, "0");
}

function summarize(sql: string, dialect: SqlDialect): SqlSummary {
  const tokens = maskLiterals(sqlTokens(sql, dialect), dialect);
  const shape = foldLists(tokens);
  const half = MAX_STATEMENT / 2 - 2;
  return {
    ...verbAndTable(outerTokens(tokens)),
    statement: shape.length > MAX_STATEMENT ? `${shape.slice(0, half)} … ${shape.slice(-half)}` : shape,
    fingerprint: hash(shape.toLowerCase().replaceAll(" ", "")),
  };
}

/** Describes any text, in time that grows no faster than its length. The result is shared, so do not change it. */
export function describeSql(sql: string, dialect: SqlDialect = "unknown"): SqlSummary {
  if (sql.length > MAX_CACHED_LENGTH) return summarize(sql, dialect);
  const cache = caches[dialect] ??= new Map();
  let summary = cache.get(sql);
  if (!summary) {
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(sql, summary = summarize(sql, dialect));
  }
  return summary;
}

/** The dialect of a database system, by any of the names that drivers and OpenTelemetry give it. */
export function dialectOf(system: string | undefined): SqlDialect {
  if (/postgres|^pg$|cockroach/i.test(system ?? "")) return "postgres";
  if (/mysql|maria/i.test(system ?? "")) return "mysql";
  return /sqlite|libsql|^d1$/i.test(system ?? "") ? "sqlite" : "unknown";
}
