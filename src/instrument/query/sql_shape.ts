/** A statement's shape: its text with every literal as `?`, and its lists folded. */

import type { SqlDialect, SqlToken } from "./sql_tokens.ts";

const PLAIN_NAME = /^"[a-z_\u0080-\uffff][\w$\u0080-\uffff]{0,127}"$/i;
const BEFORE_A_NAME = /^(?:\.|from|into|update|join|table|exists|index|column|constraint|references|as|savepoint)$/;
const CLAUSE = /^(?:select|from|where|into|values|set|by|returning|on|having|limit|table|conflict|index|case)$/;
/** Clauses that list columns, and those whose parentheses do. */
const LISTS_COLUMNS = /^(?:select|by|returning|columns)$/;
const OPENS_COLUMNS = /^(?:into|table|conflict)$/;
const COMPARISON = /^(?:[=<>]|[<>!]=|<>|like|in|is|not|between)$/;
const BEFORE_A_CONDITION = /^(?:where|and|or|not|on|set|having|[(,])$/;
const BEFORE_A_SIGN = /^(?:[^\w)\]?"`]+|select|and|or|between|then|else|when|limit|offset|default)$/;
/** Nothing real nests deeper, and each level copies the text of those inside it. */
const MAX_DEPTH = 64;

const lower = (token: SqlToken | undefined): string => token?.text.toLowerCase() ?? "";

/** Whether the double quotes at `at` stand where a name does. SQLite and MySQL take them for a string elsewhere. */
function standsAsName(tokens: SqlToken[], at: number, clause: string, hasTable: boolean): boolean {
  const before = lower(tokens[at - 1]);
  const after = lower(tokens[at + 1]);
  if (after === "." || BEFORE_A_NAME.test(before)) return lower(tokens[at - 2]) !== "distinct" || before !== "from";
  if (!PLAIN_NAME.test(tokens[at].text)) return false;
  // An alias follows its table.
  if (clause === "from" && tokens[at - 1].type === "quoted") return true;
  if (COMPARISON.test(after)) {
    const other = tokens[at + 2];
    const isAgainstValue = other?.type === "value" || other?.type === "string" ||
      /^(?:\(|null|not)$/.test(lower(other));
    return BEFORE_A_CONDITION.test(before) && (isAgainstValue || clause === "set");
  }
  const startsItem = /^(?:[(,]|select|distinct|by|returning)$/.test(before);
  const endsItem = clause !== "select" || hasTable && (after === "," || after === "from");
  return LISTS_COLUMNS.test(clause) && startsItem && endsItem;
}

/**
 * Whether double quotes stand where people put a value, which PostgreSQL then refuses as an unknown column. A real
 * column there has its table before it, or is named elsewhere in the statement too.
 */
function standsAsValue(tokens: SqlToken[], at: number, clauses: string[]): boolean {
  const before = lower(tokens[at - 1]);
  if (/^[.(]$/.test(lower(tokens[at + 1]))) return false;
  const clause = clauses.findLast(Boolean);
  const isCompared = /^(?:=|<>|!=|i?like)$/.test(before) && (clause === "where" || clause === "set");
  const isListed = /^[(,]$/.test(before) && (clause === "values" || clause === "list");
  const { text } = tokens[at];
  return (isCompared || isListed) && !tokens.some((other, index) => other.text === text && isNamed(tokens, index));
}

function isNamed(tokens: SqlToken[], at: number): boolean {
  return /^(?:\.|select|set|as|by)$/.test(lower(tokens[at - 1])) || COMPARISON.test(lower(tokens[at + 1]));
}

/** Turns every literal and placeholder into a `value` with the text `?`. */
export function maskLiterals(tokens: SqlToken[], dialect: SqlDialect): SqlToken[] {
  const hasTable = tokens.some((token) => lower(token) === "from");
  const clauses = [""];
  const masked: SqlToken[] = [];
  let verb = "";

  tokens.forEach((token, at) => {
    const text = token.type === "word" ? lower(token) : token.type === "mark" ? token.text : "";
    const before = lower(masked.at(-1));
    const clause = clauses.at(-1)!;
    if (at === 0 || before === ";") verb = text;
    if (text === "(") clauses.push(OPENS_COLUMNS.test(clause) ? "columns" : before === "in" ? "list" : "");
    else if (text === ")" && clauses.length > 1) clauses.pop();
    else if (CLAUSE.test(text)) clauses[clauses.length - 1] = text;

    let isValue = token.type === "string" || token.type === "value";
    // Printed values may stand in backticks too.
    if (token.type === "name") isValue = /['"\n]/.test(token.text);
    if (token.type === "quoted") {
      isValue = dialect === "postgres" && PLAIN_NAME.test(token.text)
        ? standsAsValue(tokens, at, clauses)
        : !standsAsName(tokens, at, clause, hasTable);
    }
    if (/^(?:true|false|null)$/.test(text)) isValue = !/^(?:is|not|set)$/.test(before);
    // A setting's value needs no quotes.
    if ((verb === "set" || verb === "pragma") && token.type !== "mark" && /^(?:=|to|\()$/.test(before)) isValue = true;
    if (!isValue) return void masked.push(token);

    const hasSign = (before === "-" || before === "+") && !token.spaced && BEFORE_A_SIGN.test(lower(masked.at(-2)));
    masked.push({ type: "value", text: "?", spaced: (hasSign ? masked.pop()! : token).spaced });
  });
  return masked;
}

/** Adds a piece to a list, unless it is a value or a row of values that repeats the one before it. */
function addPiece(pieces: string[], piece: string, isList: boolean): void {
  const item = piece.replaceAll(" ", "");
  const mayFold = item.startsWith("?") ? isList : item.startsWith("(") && item.includes("?");
  if (mayFold && pieces.at(-1)?.trim() === "," && pieces.at(-2)?.replaceAll(" ", "") === item) pieces.pop();
  else pieces.push(piece);
}

/** The text of masked tokens. `IN (?, ?, ?)` becomes `IN (?)`, and an insert's rows become one whole row. */
export function foldLists(tokens: SqlToken[]): string {
  const open: string[][] = [[]];
  /** The depths at which the latest word was `values`. */
  const holdsRows: boolean[] = [];
  for (let at = 0; at < tokens.length && open.length < MAX_DEPTH; at++) {
    const { type, text, spaced } = tokens[at];
    let piece = spaced ? ` ${text}` : text;
    if (type === "value" && tokens[at + 1]?.text === "::" && tokens[at + 2]?.type === "word") {
      piece += `::${tokens[at += 2].text}`;
    }
    if (type === "word") holdsRows[open.length] = /^values?$/i.test(text);
    if (text === "(" || text === "[") {
      holdsRows[open.push([piece])] = false;
      continue;
    }
    if ((text === ")" || text === "]") && open.length > 1) piece = open.pop()!.join("") + piece;
    addPiece(open.at(-1)!, piece, open.length > 1 && !holdsRows[open.length - 1]);
  }
  return open.flat().join("").trim();
}
