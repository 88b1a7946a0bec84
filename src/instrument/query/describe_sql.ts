/** Names an SQLite statement by its verb and its table. Nothing else of the text is kept. */

export interface SqlSummary {
  operation: string;
  model?: string;
}

/** The verb and table come early. The rest of a long statement is values. */
const MAX_READ = 8192;
/** A comment, a string, a quoted name, a word or a single mark. Unclosed ones run to the end, so time stays linear. */
const TOKEN = /--.*|\/\*[^]*?(?:\*\/|$)|'[^']*'?|"[^"]*"?|`[^`]*`?|\[[^\]]*\]?|[\w$\u0080-\uffff]+|\S/g;
const NAME = /^["`[]?([a-z_\u0080-\uffff][\w$\u0080-\uffff-]{0,127})["`\]]?$/i;

/** For each verb, the word that its table follows. */
const TABLE_AFTER: Record<string, string> = {
  select: "from",
  delete: "from",
  insert: "into",
  replace: "into",
  update: "update",
  create: "table",
  alter: "table",
  drop: "table",
  pragma: "",
  explain: "",
  analyze: "",
};

/** What may stand between that word and the table: `UPDATE OR IGNORE t`, `DROP TABLE IF EXISTS t`. */
const MODIFIER = /^(or|rollback|abort|replace|fail|ignore|if|not|exists)$/;

/** The tokens outside all parentheses, without comments. A parenthesis stands for its content. */
function outerTokens(sql: string): string[] {
  const tokens: string[] = [];
  let depth = 0;
  for (const [token] of sql.slice(0, MAX_READ).matchAll(TOKEN)) {
    if (token === ";") break;
    if (depth === 0 && !/^(--|\/\*)/.test(token)) tokens.push(token);
    if (token === "(") depth++;
    if (token === ")") depth--;
  }
  return tokens;
}

export function describeSql(sql: string): SqlSummary {
  const tokens = outerTokens(sql);
  const words = tokens.map((token) => token.toLowerCase());
  const verbAt = words[0] === "with" ? words.findIndex((word) => Object.hasOwn(TABLE_AFTER, word)) : 0;
  const operation = words[verbAt];
  if (!Object.hasOwn(TABLE_AFTER, operation)) return { operation: "query" };

  // What follows `IS DISTINCT FROM` is a value.
  let at = words.findIndex((word, i) => i >= verbAt && word === TABLE_AFTER[operation] && words[i - 1] !== "distinct");
  if (at < 0) return { operation };
  do at++; while (MODIFIER.test(words[at]));
  if (words[at + 1] === ".") at += 2;
  const model = NAME.exec(tokens[at] ?? "")?.[1];
  return model ? { operation, model } : { operation };
}
