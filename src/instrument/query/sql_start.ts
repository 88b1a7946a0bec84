/** Finds where SQL begins in a text. "Select 3 items from the list" is no SQL, so a verb alone is not enough. */

/** One pattern that matches what any of these does, in any case. In them, `NAME` stands for a table or a column. */
function anyOf(...patterns: RegExp[]): RegExp {
  const name = /[\w$."`[\]\\]{1,200}/.source;
  return new RegExp(patterns.map(({ source }) => source.replaceAll("NAME", () => name)).join("|"), "i");
}

/** Most lines have none of these, and are done with at once. */
const HINT = /select\s|into\s|update\s|delete\s|create\s|alter\s|Execut|query|sql/i;

/** Enough grammar to tell a statement from prose, wherever it stands. */
const STATEMENT = anyOf(
  /\b(?:insert(?: or \w+| ignore)?|replace|merge)\s+into\s+NAME\s*(?:\(|(?:values|select|set|using|as)\b)/,
  /\bupdate\s+NAME(?:\s+(?:as\s+)?NAME)?\s+set\s+NAME\s*=/,
  /\bdelete\s+from\s+NAME(?:\s+(?:as\s+)?NAME)?\s+(?:where|using)\s/,
  /\bwith\s+(?:recursive\s+)?NAME\s+as\s*\(/,
  /\b(?:create|alter)\s+(?:user|role)\s+\S{1,200}\s+(?:with password|with login|identified|password '|login\b)/,
  /\bselect\s+(?:distinct\s+)?(?:\*\s*(?:,|from\b)|[\w.]{1,64}\(|\$\d|\\?["`]\w{1,64}\\?["`](?:[.,]| as ))/,
  /\bselect\s[^]{1,400}?\sfrom\s[^]{1,200}?\s(?:where|on)\s[(\s]{0,9}[\w$."`()\\]{1,99}\s{0,9}(?:[=<>!~]|(?:not )?(?:(?:i?like|between) ['"\d$?]|in ?\())/,
);
const SELECT_IN_CAPITALS = /\bSELECT\s+(?:['"`\d$]|[^]{1,400}?\sFROM\s)/;

/** Sequelize and Prisma put this before SQL, and before nothing else. */
const ANNOUNCEMENT = /(?:Execut(?:ing|ed) \([\w-]{1,40}\):|prisma:query) +(?=[A-Za-z(])/;
/** The label of TypeORM, Drizzle and Knex is less telling, so a statement's first words have to follow it. */
const LABEL = /(?:query|sql)(?: failed| is slow)?"?: {0,2}["'`]?/;
const FIRST_WORDS = anyOf(
  /select\s|insert\s+(?:into|or|ignore)|update\s+NAME\s+set|delete\s+from|with\s+NAME\s+as|call\s+NAME\(/,
  /(?:create|alter|drop)\s+(?:table|user|role|type|or)\s|(?:set|pragma)\s+(?:\w+ )?@?NAME\s*(?:=|to ')/,
);
const LABELLED = new RegExp(`${LABEL.source}(?=${FIRST_WORDS.source})`, "i");

function endOf(pattern: RegExp, text: string): number {
  const match = pattern.exec(text);
  return match ? match.index + match[0].length : -1;
}

/** The position of the first statement, or -1. */
export function sqlStart(text: string): number {
  if (!HINT.test(text)) return -1;
  const starts = [
    text.search(STATEMENT),
    text.search(SELECT_IN_CAPITALS),
    endOf(ANNOUNCEMENT, text),
    endOf(LABELLED, text),
  ].filter((at) => at >= 0);
  return starts.length > 0 ? Math.min(...starts) : -1;
}
