/** Takes the values out of a database's error message, and leaves the names of tables, columns and constraints. */

/** A quoted text is a name only after one of these. */
const BEFORE_A_NAME =
  /\b(?:relation|column|column reference|constraint|table|index|view|sequence|schema|database|function|procedure|type|trigger|role|user|extension|encoding|parameter|savepoint|statement|field|variable|command|subcommand|collection|policy|arguments for) $/i;
const QUOTED_NAME = /^(["'`])[a-z_$\u0080-\uffff][\w$.|\u0080-\uffff -]{0,127}\1(?![\w"'`])/i;
const MYSQL_CLAUSE = /^'(?:field list|\w+ clause|[A-Z ]{2,12})'$/;
/** An apostrophe within a word, as in "doesn't", opens nothing. A brace opens one of MongoDB's documents. */
const OPENER = /["`{]|(?<![a-z])'/gi;
/** How MySQL and Postgres go on after a value. */
const ENDING =
  / (?:for key '[\w$.-]+'|for column [\w$.'`-]+ at row \d+|at line \d+|for function \w+|is out of range for type [\w ]+)$/;
/** MySQL quotes the definition of a foreign key, which holds names alone. */
const FOREIGN_KEY = /^Cannot (?:add|delete) or update a \w+ row: a foreign key constraint fails \([^'"]*\)$/;
const MAX_MESSAGE = 4000;
/** A shorter value tells nothing, and would match the message's own words. */
const MIN_VALUE = 4;

/** What is known of the query that failed. */
export interface QueryInput {
  /** Its shape, which holds nothing private. */
  statement?: string;
  /** Its literals and bound values, as text. */
  values?: string[];
}

function hasWord(statement: string | undefined, word: string): boolean {
  if (!statement?.includes(word)) return false;
  return !/^\w/.test(word) || statement.split(/[^\w$]+/).includes(word);
}

/** Whether a value is worth looking for: it is long enough, and no name that the statement shows anyway. */
export function isTelling(value: string, statement: string | undefined): boolean {
  return value.length >= MIN_VALUE && !hasWord(statement, value);
}

/** Whether a quoted word is a name, by the words before it or by the statement's quoting it too. */
function isName(quoted: string, before: string, statement: string | undefined): boolean {
  if (BEFORE_A_NAME.test(before) || before.endsWith(" in ") && MYSQL_CLAUSE.test(quoted)) return true;
  return before.endsWith("column: ") && hasWord(statement, quoted);
}

/**
 * Databases do not escape what they quote, so a value may hold any quote. All that lies between the first quote of a
 * value and the last quote of the message therefore goes.
 */
function withoutQuotedValues(message: string, statement?: string): string {
  OPENER.lastIndex = 0;
  for (let opener; (opener = OPENER.exec(message));) {
    const before = message.slice(0, opener.index);
    const rest = message.slice(opener.index);
    const name = QUOTED_NAME.exec(rest)?.[0];
    if (name && isName(name, before, statement)) {
      OPENER.lastIndex = opener.index + name.length;
      continue;
    }
    const closer = opener[0] === "{" ? "}" : opener[0];
    const closedAt = rest.lastIndexOf(closer);
    // The place of a syntax error is worth keeping, as far as the statement shows it anyway.
    const word = before.endsWith("near ") ? /^.([a-z_]\w*|[(),=*;])/i.exec(rest)?.[1] : undefined;
    const shown = word && hasWord(statement, word) ? word + (closedAt > word.length + 1 ? " …" : "") : "?";
    // Where the server cut the value short, the last quote may lie within it.
    const after = closedAt > 0 ? rest.slice(closedAt + 1) : "";
    return `${before}${opener[0]}${shown}${closer}${/^\)*(?:[:,]? [a-z :,-]*)?[.?]?$/.test(after) ? after : ""}`;
  }
  return message;
}

/** A trigger or a script may put a value in its message without quotes. */
function withoutValues(message: string, { statement, values = [] }: QueryInput): string {
  const isWordAt = (text: string, at: number): boolean => /\w/.test(text[at] ?? "");
  // Redis prints a line break as a space.
  const printed = values.flatMap((value) => value.includes("\n") ? [value, value.replace(/[\r\n]/g, " ")] : value);
  for (const value of printed.sort((a, b) => b.length - a.length)) {
    if (!message.includes(value) || !isTelling(value, statement)) continue;
    message = message.replaceAll(
      value,
      (match, at: number, text: string) => isWordAt(text, at - 1) || isWordAt(text, at + match.length) ? match : "?",
    );
  }
  return message;
}

export function cleanDriverMessage(text: string, input: QueryInput = {}): string {
  if (FOREIGN_KEY.test(text)) return text;
  const whole = withoutValues(text, input);
  const ending = ENDING.exec(whole.slice(-300))?.[0] ?? "";
  const message = whole.slice(0, whole.length - ending.length).slice(0, MAX_MESSAGE);
  return withoutQuotedValues(message, input.statement) + ending;
}
