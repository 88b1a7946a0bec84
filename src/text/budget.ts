/** Fits an answer to its size. Sizes are bytes of UTF-8, which are never fewer than the characters. */

import { Buffer } from "node:buffer";

export const DEFAULT_MAX_TOKENS = 2000;
export const CHARACTERS_PER_TOKEN = 4;
const CUT_NOTE = "…\nCut: raise --max-tokens.";

/** With a line break after each. */
export function sizeOf(lines: string[]): number {
  return lines.reduce((size, line) => size + Buffer.byteLength(line) + 1, 0);
}

/** As many of the first items as fit, and what `rest` says about the others, given how many are shown. */
export function fitItems(items: string[], room: number, rest: (shown: number) => string[]): string[] {
  let shown = 0;
  let size = 0;
  while (shown < items.length && size + sizeOf([items[shown]]) <= room) size += sizeOf([items[shown++]]);
  while (shown > 0 && size + sizeOf(rest(shown)) > room) size -= sizeOf([items[--shown]]);
  return [...items.slice(0, shown), ...rest(shown)];
}

/** The flag that brings in what a list left out. */
export function wayToMore(shown: number, listed: number): string {
  return shown < listed ? "raise --max-tokens" : "raise --limit";
}

/** The last resort, for a budget that not even an answer's frame fits. */
export function cutToFit(lines: string[], room: number): string {
  const text = lines.join("\n");
  if (sizeOf(lines) <= room) return text;
  return Buffer.from(text).toString("utf8", 0, room - sizeOf([CUT_NOTE])).replace(/\ufffd$/, "") + CUT_NOTE;
}
