/** How logged text and numbers appear in an answer. Logged text is data: it never breaks a line or moves the cursor. */

import { textOf } from "./record_fields.ts";

/** Controls, invisible and direction-changing characters, and line separators. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;
/** A name or a path, with no space, quote or markup that could pass for the answer's own words. */
const PLAIN_WORD = /^[\p{L}\p{N}_./:@*{}[\]()$+~%=,#?|\\^-]+$/u;
const MAX_WORD = 120;

/** Writes unprintable characters as `\uXXXX`, which leaves JSON valid and its value unchanged. */
export function escapeUnprintable(text: string): string {
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(UNPRINTABLE, (character) => character.split("").map(escapeUnit).join(""));
}

export function shorten(text: string, max: number): string {
  return text.length <= max ? text : `${text.slice(0, Math.max(max - 1, 0)).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** Logged text in double quotes. A long one loses its middle, since errors tend to end with their reason. */
export function quote(value: unknown, max = 200): string {
  let text = textOf(value);
  if (text.length > max) {
    const end = text.slice(-Math.floor(max / 2)).replace(/^[\udc00-\udfff]/, "");
    text = shorten(text, Math.ceil(max / 2)) + end;
  }
  return escapeUnprintable(JSON.stringify(text));
}

/** The text of an answer in quotes. JSON loses its own quotes and escapes, which would be escaped once more. */
export function quoteAnswer(detail: unknown, max?: number): string {
  const text = textOf(detail);
  if (!/^\s*[{[]/.test(text)) return quote(text, max);
  const spaced = text.replace(/\\+n/g, " ").replace(/"[:,]|,(?=\\*")/g, "$& ");
  return quote(spaced.replace(/\\*"/g, "").replace(/\s+/g, " "), max);
}

/** A logged name: bare when it is one plain word, else quoted. */
export function word(value: unknown): string {
  const text = textOf(value);
  return text.length <= MAX_WORD && PLAIN_WORD.test(text) ? text : quote(text, MAX_WORD);
}

export function formatDuration(ms: number): string {
  if (ms < 9.95) return `${Number(ms.toFixed(1))}ms`;
  if (ms < 999.5) return `${Math.round(ms)}ms`;
  if (ms < 120_000) return `${Number((ms / 1000).toPrecision(3))}s`;
  return ms < 7_200_000 ? `${Math.round(ms / 60_000)}min` : `${Math.round(ms / 3_600_000)}h`;
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : nouns}`;
}
