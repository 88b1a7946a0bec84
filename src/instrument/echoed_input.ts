/** Takes out of an error's message or an answer the input that it repeats. What was wrong with that input stays. */

import { JSON_EXCERPT } from "../core/records/database_error.ts";
import { withoutQueryStrings } from "./private_text.ts";
import { endOfValue } from "./query/logged_sql.ts";
import { withoutQueryData } from "./query/query_data.ts";

/** What Zod, Valibot, Joi, Yup, ArkType, Node and `Headers` put before a value that they refuse. */
const BEFORE_A_VALUE = [
  /(?:[,:.]|but) [Rr]eceived (?:type string \()?/,
  /" with value /,
  /(?:final value was:|cast from the value) (?=`\\*["{[])/,
  /\(was /,
  /Headers\.\w+: /,
];
/** None of them escapes the value, so its closing quote is known by what follows. */
const QUOTED_VALUE = new RegExp(
  `(${BEFORE_A_VALUE.map(({ source }) => source).join("|")})(\\\\{0,7}["'\`])[^]*?` +
    `(?:\\2(?=\\)?\\.?(?:$|\\n|\\\\{0,7}"[,}\\]\\n])| fails | is an invalid )|$)`,
  "g",
);
/** A validator's report names a field or an entity, and says what is wrong with it. */
const REPORT = [
  /"(?:path|property|param|field|instancePath|entityClass)":/,
  /"(?:message|msg|constraints|errors|issues|valueType|properties)":/,
];
const INPUT_FIELD =
  /"(?:(?:original|rejected|string)Value|value|_original|input|output|received|found|target|actual|instance|criteria)": ?/g;
/** Hono's standard validator begins its answer with all of the input. */
const LEADING_INPUT = /^\{"data":(?=[^]*,"error":\[)/g;
/** These tell only what kind of value it was. */
const TELLS_NOTHING = /^(?:null|true|false|\{\}|\[\]|"(?:|undefined|null|nan|string|number|boolean|array|object)")$/;
const BARE_VALUE = /^[\w.+-]*/;

function withoutFields(text: string, field: RegExp): string {
  let result = "";
  let copied = 0;
  for (const { 0: key, index } of text.matchAll(field)) {
    if (index < copied) continue;
    const start = index + key.length;
    const end = start + BARE_VALUE.exec(text.slice(start, start + 400))![0].length;
    const value = text.slice(start, end > start ? end : endOfValue(text, start));
    result += text.slice(copied, start) + (TELLS_NOTHING.test(value) ? value : '"?"');
    copied = start + value.length;
  }
  return result + text.slice(copied);
}

/** Of an object with these keys, those that hold the input, if it is a validator's report. */
export function inputKeysAmong(keys: string[]): string[] {
  const printed = keys.map((key) => `"${key}":`);
  const isReport = REPORT.every((mark) => printed.some((key) => mark.test(key)));
  return isReport ? keys.filter((_, at) => printed[at].search(INPUT_FIELD) === 0) : [];
}

/** Blanks the fields in which a validator's report, as JSON, holds the input. */
export function withoutInputFields(text: string): string {
  return REPORT.every((mark) => mark.test(text)) ? [LEADING_INPUT, INPUT_FIELD].reduce(withoutFields, text) : text;
}

function withoutEchoedInput(text: string): string {
  return withoutInputFields(text).replace(QUOTED_VALUE, "$1$2?$2").replace(JSON_EXCERPT, '$1"?"');
}

/** Every rule for a text that others wrote: it loses the data of queries, refused input and URLs' query strings. */
export function withoutPrivateData(text: string): string {
  return withoutQueryStrings(withoutEchoedInput(withoutQueryData(text)));
}
