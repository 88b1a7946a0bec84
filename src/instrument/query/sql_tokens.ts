/** Splits SQL into tokens, so that its literals can be told from its names. Every pattern runs in linear time. */

/** Whose rules of quoting apply. `unknown` takes for a literal whatever one of the others would. */
export type SqlDialect = "postgres" | "mysql" | "sqlite" | "unknown";

export interface SqlToken {
  /** `quoted` is in double quotes, which hold a name or a string. A `value` is a literal or a placeholder. */
  type: "word" | "name" | "quoted" | "string" | "value" | "mark";
  text: string;
  /** Whether white space or a comment came before it. */
  spaced: boolean;
}

/** A statement's shape shows early. The rest of a longer one is values. */
const MAX_READ = 65_536;

const SPACE = /\s+/y;
const LINE = /[^\n]*/y;
const WORD = /[a-z_\u0080-\uffff][\w$\u0080-\uffff]*/iy;
/** Letters belong to it too, for `0xFF`, `1e9` and an id that someone forgot to quote. */
const NUMBER = /\.?\d(?:e[+-]\d|[\w.])*/iy;
const UNQUOTED_ADDRESS = /[\w.+-]{1,64}@[\w-]{1,63}\.[\w.-]+/y;
const PLACEHOLDER = /\?\d*|\$\w+|(?<![:\w\]]):\w+/y;
const SQLITE_PLACEHOLDER = /@\w+/y;
/** What may stand before a quote: `E'`, `x'`, `U&'`, or a character set as in `_utf8'`. */
const STRING_OPENER = /(?:[ebxn]|u&|_[a-z\d]{3,12})?'/iy;
const DOLLAR_TAG = /\$(?:[a-z_\u0080-\uffff][\w\u0080-\uffff]{0,63})?\$/iy;
const BRACKETED_NAME = /\[[a-z_][\w ]{0,127}\]/iy;
/** MySQL runs what such a comment holds, and so reads strings in it. */
const EXECUTED_COMMENT = /\/\*M?!\d*/y;
const MARK = /::|<=>|<>|[<>!]=|\|\||->>?|#>>?|[^]/y;

function matchAt(pattern: RegExp, sql: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(sql)?.[0];
}

/** Where the quote that opens at `start` ends, or `Infinity` if it never does. */
function endOfQuote(sql: string, start: number, hasEscapes: boolean): number {
  const quote = sql[start];
  for (let at = start + 1; at < sql.length; at++) {
    if (hasEscapes && sql[at] === "\\") at++;
    else if (sql[at] === quote && sql[++at] !== quote) return at;
  }
  return Infinity;
}

function endOfBlockComment(sql: string, start: number, dialect: SqlDialect): number {
  let depth = 1;
  for (let at = start + 2; at < sql.length; at++) {
    if (sql.startsWith("*/", at)) {
      at++;
      if (--depth === 0) return at + 1;
    } else if (sql.startsWith("/*", at) && (dialect === "postgres" || dialect === "unknown")) {
      at++;
      depth++;
    }
  }
  return Infinity;
}

/** Where the white space or the comment at `at` ends. It is `at` itself where there is none. */
function endOfGap(sql: string, at: number, dialect: SqlDialect): number {
  const first = sql[at];
  const second = sql[at + 1] ?? " ";
  const isLineComment = first === "-" && second === "-" && (dialect !== "mysql" || !/\S/.test(sql[at + 2] ?? "")) ||
    first === "#" && (dialect === "mysql" || dialect === "unknown" && second !== ">");
  if (isLineComment) return at + matchAt(LINE, sql, at)!.length;
  if (first === "/" && second === "*") {
    const opener = dialect !== "postgres" && dialect !== "sqlite" && matchAt(EXECUTED_COMMENT, sql, at);
    return opener ? at + opener.length : endOfBlockComment(sql, at, dialect);
  }
  return at + (matchAt(SPACE, sql, at)?.length ?? 0);
}

/** The type of the token at `at`, and where it ends. */
function readToken(sql: string, at: number, dialect: SqlDialect): [SqlToken["type"], number] {
  const isMysql = dialect === "mysql";
  const first = sql[at];
  if (first === '"') return [isMysql ? "string" : "quoted", endOfQuote(sql, at, isMysql)];
  if (first === "`" && dialect !== "postgres") return ["name", endOfQuote(sql, at, false)];

  const opener = matchAt(STRING_OPENER, sql, at);
  if (opener) {
    const hasEscapes = isMysql || dialect !== "sqlite" && /^e/i.test(opener);
    return ["string", endOfQuote(sql, at + opener.length - 1, hasEscapes)];
  }
  const tag = first === "$" && matchAt(DOLLAR_TAG, sql, at);
  if (tag) {
    const closedAt = sql.indexOf(tag, at + tag.length);
    return ["string", closedAt < 0 ? Infinity : closedAt + tag.length];
  }
  const name = first === "[" && dialect !== "postgres" && matchAt(BRACKETED_NAME, sql, at);
  if (name) return ["name", at + name.length];

  const value = matchAt(UNQUOTED_ADDRESS, sql, at) ?? matchAt(NUMBER, sql, at) ?? matchAt(PLACEHOLDER, sql, at) ??
    (dialect === "sqlite" ? matchAt(SQLITE_PLACEHOLDER, sql, at) : undefined);
  if (value) return ["value", at + value.length];
  const word = matchAt(WORD, sql, at);
  return word ? ["word", at + word.length] : ["mark", at + matchAt(MARK, sql, at)!.length];
}

/**
 * The tokens of `text`, without its comments. Where the quotes do not pair up, as after an apostrophe that nobody
 * escaped, any word might be part of a string. The tokens then end with the first string.
 */
export function sqlTokens(text: string, dialect: SqlDialect): SqlToken[] {
  const sql = text.slice(0, MAX_READ);
  const tokens: SqlToken[] = [];
  let firstString: number | undefined;
  let spaced = false;

  for (let at = 0; at < sql.length;) {
    const gapEnd = endOfGap(sql, at, dialect);
    if (gapEnd > at) {
      at = gapEnd;
      spaced = true;
      continue;
    }
    const [type, end] = readToken(sql, at, dialect);
    const token: SqlToken = { type, text: sql.slice(at, end), spaced };
    tokens.push(token);
    if (type === "string" || type === "quoted" || type === "name") {
      const isBroken = end === Infinity ? text.length <= MAX_READ : type !== "name" && /\w/.test(sql[end] ?? "");
      // Dialects differ on whether a quote after a backslash ends the string.
      const isInDoubt = dialect === "unknown" && token.text.includes(`\\${token.text.at(-1)}`);
      if (isBroken || isInDoubt || end === Infinity) token.type = "string";
      if (token.type === "string") firstString ??= tokens.length;
      if (isBroken) return tokens.slice(0, firstString);
      if (isInDoubt) return tokens;
    }
    at = end;
    spaced = false;
  }
  return tokens;
}
