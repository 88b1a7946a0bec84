/** Takes the secrets out of a text. */

import { isSecretKey, NAMING_KEYS, SECRET_HEADER } from "./secret_keys.ts";
import { ASSIGNMENT, ELEMENT, ESCAPE, HEADER_LINE, SECRET_SHAPES } from "./secret_shapes.ts";

export { isSecretKey };

export const REDACTED = "[redacted]";

/** Additions to the built-in redaction rules. */
export interface RedactOptions {
  /** More keys whose values are secret. Letter case, `_` and `-` do not matter. */
  keys?: readonly string[];
  /** More patterns to replace inside any string. */
  patterns?: readonly RegExp[];
}

/** Names that are secret in a URL's query alone. */
const SECRET_PARAMETER = /^[?&;](key|code|sig|jsessionid|[\w-]*signature)$/i;
/** In an object's text, the key that says what its `value` is. */
const NAMING = /* @__PURE__ */ new RegExp(
  `\\b(?:${NAMING_KEYS.join("|")})\\\\{0,7}["']?: ?\\\\{0,7}["']([^"'\\\\]+)`,
  "g",
);
/** In a list's text, a name and the quote that opens the next item. The first group is set in a list of pairs or tuples. */
const LISTED_NAME =
  /((?:\[|[\])],)\s*[[(]\s*b?)?\\{0,7}["']([\w-]{1,64})(?=(\\{0,7}["'],\s*b?)(\\{0,7}["'])(?![\w-]{0,64}\\{0,7}["']:))/g;
/** What ends a value without quotes. In a frame's URL, the line and the column do too. */
const BARE_VALUE_END = /[\s&']|,?\\{0,7}"|:\d+:\d+\)?$(?<=^ +at .*)|$/gm;
const NAMED_ESCAPES: Record<string, string> = { "+": " ", "&quot;": '"', "&apos;": "'", "&amp;": "&" };
const CLUE = /\(\?<clue\d*>((?:[^()]|\([^()]*\))*)\)/g;

/** Matches every string that a rule could change, or that JSON must escape. Quotes are the clue of all the rest. */
function anyClue(): RegExp {
  const sources = [...SECRET_SHAPES, ASSIGNMENT, ELEMENT, ESCAPE].map(({ source }) => source).join();
  // A digit stands for any other, so that the serializer can take `/users/17` for `/users/42`. Counts in braces stay.
  const clues = [...sources.matchAll(CLUE)].map(([, clue]) => clue.replace(/\d(?![\d,]*\})/g, "\\d"));
  // Most characters fail the first test, and so never reach the look-behind.
  return new RegExp(`[^a-z\\d](?<=["'\`\\\\\\0-\\x1f\\ud800-\\udfff]|${clues.join("|")})`);
}

const ANY_CLUE = /* @__PURE__ */ anyClue();

/** False when a string needs neither redaction nor escaping, which is so for most. */
export function needsCare(text: string): boolean {
  return ANY_CLUE.test(text);
}

/** Where the list or object that is open at `start` closes. Brackets inside its strings don't count. */
function endOfBrackets(text: string, start: number): number {
  const token = /(\\{0,7}["'`])[^]*?(?:(?<!\\)\1|$)|[[\]{}]/g;
  token.lastIndex = start;
  for (let depth = 1, found; (found = token.exec(text));) {
    if (!found[1] && (depth += "[{".includes(found[0]) ? 1 : -1) === 0) return found.index;
  }
  return text.length;
}

/** Where a value ends that begins at `start`, after `opener`. */
function endOfValue(text: string, start: number, opener: string | undefined): number {
  if (opener === "[" || opener === "{") return endOfBrackets(text, start);
  const end = opener ? new RegExp(`(?<!\\\\)${opener.replaceAll("\\", "\\\\")}|$`, "g") : BARE_VALUE_END;
  end.lastIndex = start;
  return end.exec(text)!.index;
}

/** A secret value: where it begins, and the quote or bracket before it. */
type ValueStart = [index: number, opener: string | undefined] | false;

function redactValues(text: string, pattern: RegExp, startIn: (match: RegExpExecArray) => ValueStart): string {
  let result = "";
  let copied = 0;
  for (const match of text.matchAll(pattern)) {
    const start = match.index >= copied && startIn(match);
    if (!start) continue;
    const end = endOfValue(text, ...start);
    const [from, opener] = start;
    // A list or an object gives way to a string, so that JSON stays JSON.
    const quote = opener === "[" || opener === "{" ? /\\{0,7}["']/.exec(text.slice(from, end))?.[0] ?? "" : "";
    const brace = Number(opener === "{");
    result += text.slice(copied, from - brace) + quote + REDACTED + quote;
    copied = end + brace;
  }
  return result + text.slice(copied);
}

function redactAssignments(text: string, isSecret: typeof isSecretKey): string {
  return redactValues(
    text,
    ASSIGNMENT,
    ({ 0: head, 1: name, 2: opener, index }) => {
      const before = text[index - 1];
      // In JSON text, the `n` of a line break runs into the name.
      const isNamed = isSecret(name) || before === "\\" && isSecret(name.slice(1));
      return (isNamed || SECRET_PARAMETER.test(before + name)) && [index + head.length, opener];
    },
  );
}

/** Does for the text of objects and lists what the serializer does for the real ones: a neighbour names the secret. */
function redactNamedValues(text: string, isSecret: typeof isSecretKey): string {
  const listed = redactValues(
    text,
    LISTED_NAME,
    ({ 0: head, 1: isPair, 2: name, 3: comma, 4: quote, index }) =>
      (SECRET_HEADER.test(name) || !!isPair && isSecret(name)) && [index + (head + comma + quote).length, quote],
  );
  return listed.replace(/\{(?:(\\{0,7}["'])[^]*?(?<!\\)\1|[^{}])*/g, (object) => {
    const namesSecret = [...object.matchAll(NAMING)].some(([, name]) => isSecret(name));
    return namesSecret ? redactAssignments(object, (name) => /^[vV]alue$/.test(name)) : object;
  });
}

function redactAsWritten(text: string, isSecret: typeof isSecretKey): string {
  for (const pattern of SECRET_SHAPES) text = text.replace(pattern, `$1${REDACTED}`);
  for (const pattern of [ELEMENT, HEADER_LINE]) {
    text = text.replace(pattern, (whole, head, name) => isSecret(name) ? head + REDACTED : whole);
  }
  return redactNamedValues(redactAssignments(text, isSecret), isSecret);
}

function characterOf(escape: string): string {
  // In HTML a number is decimal, unless it begins with an `x`.
  const code = escape[0] === "%" ? `0x${escape.slice(1)}` : `0${escape.slice(2, -1)}`;
  return NAMED_ESCAPES[escape] ?? String.fromCharCode(Number(code));
}

/** Where an offset into the decoded text lies in `text`, which still has its escapes. */
function offsetIn(text: string, offset: number): number {
  for (const { 0: escape, index } of text.matchAll(ESCAPE)) if (index < offset) offset += escape.length - 1;
  return offset;
}

/** Applies every rule, without first looking for a clue. `layers` bounds the work on escapes of escapes. */
export function applyRules(text: string, isSecret: typeof isSecretKey = isSecretKey, layers = 2): string {
  text = redactAsWritten(text, isSecret);
  const decoded = layers ? text.replace(ESCAPE, characterOf) : text;
  const redacted = decoded === text ? decoded : applyRules(decoded, isSecret, layers - 1);
  if (redacted === decoded) return text;

  // All goes from the first change to the last. The rest keeps its escapes, so a URL stays one word for later rules.
  let start = 0;
  while (decoded[start] === redacted[start]) start++;
  let end = decoded.length;
  while (end > start && decoded[end - 1] === redacted[end - 1 + redacted.length - decoded.length]) end--;
  return text.slice(0, offsetIn(text, start)) + REDACTED + text.slice(offsetIn(text, end));
}

/** Replaces the secrets that the built-in rules know inside a string. `isSecret` judges the names in it. */
export function redactText(text: string, isSecret?: typeof isSecretKey): string {
  return needsCare(text) ? applyRules(text, isSecret) : text;
}
