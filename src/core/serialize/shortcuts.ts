/** Speed tricks for a server's serializer. They change no output, so the browser SDK saves their bytes. */

import { line, reserve } from "./line_buffer.ts";
import { needsCare } from "./redact.ts";

/** Each writes its value's JSON and returns true, or returns false and leaves the value to the general way. */
export interface Shortcuts {
  /** Takes a short string that needs neither redaction nor escaping. */
  putPlainString?(text: string): boolean;
  putPlainNumber?(value: number): boolean;
}

const [QUOTE, POINT, ZERO] = [34, 46, 48];
/** Past this, the engine's own encoder beats a loop. */
const MAX_LENGTH = 60;
const SLOT_WORDS = 16;
const SLOT_BITS = 10;

const MARK = 1;
const NOT_ASCII = 0xff80;

/**
 * By character code: 0 for digits and small letters, which ids are made of and no secret's clue ends in. A table has no
 * branch to mispredict on random hex digits.
 */
const KINDS = /* @__PURE__ */ new Uint8Array(128).map((_, code) =>
  code === QUOTE ? 128 : Number(/[^a-z\d]/.test(String.fromCharCode(code)))
);

/**
 * The shapes of strings that had no clue, by their hash, since records repeat their routes and names. A shape is the
 * string's JSON with all digits alike, which no clue tells apart, so `/users/17` stands for `/users/42` too.
 */
const plainShapes = /* @__PURE__ */ new Int32Array(SLOT_WORDS << SLOT_BITS);
const shape = /* @__PURE__ */ new Int32Array(SLOT_WORDS);

/** Four ASCII characters at once. Adding 118 carries into the top bit for all but 0 to 9. */
function withDigitsAlike(word: number): number {
  const values = word ^ 0x30303030;
  const others = (values + 0x76767676 & 0x80808080) >>> 7;
  return values & Math.imul(others, 255);
}

/** Whether the string whose JSON lies between `start` and `end` is plain. */
function isPlain(text: string, start: number, end: number): boolean {
  const { view } = line;
  view.setInt32(end, 0);
  let words = 0;
  let hash = 0;
  for (let at = start; at < end; at += 4) {
    hash = Math.imul(hash ^ (shape[words++] = withDigitsAlike(view.getInt32(at, true))), 0x2c1b3c6d);
  }
  const slot = (hash >>> 32 - SLOT_BITS) * SLOT_WORDS;
  let same = 0;
  while (same < words && plainShapes[slot + same] === shape[same]) same++;
  // A plain string holds no quote, so the one that closes it also proves the length.
  if (same === words) return true;
  if (needsCare(text)) return false;
  for (let i = 0; i < words; i++) plainShapes[slot + i] = shape[i];
  return true;
}

function putPlainString(text: string): boolean {
  const { length } = text;
  if (length > MAX_LENGTH) return false;
  reserve(length);
  const { bytes, length: start } = line;
  let kinds = 0;
  bytes[start] = QUOTE;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(i);
    bytes[start + 1 + i] = code;
    kinds |= KINDS[code & 127] | code & NOT_ASCII;
  }
  const end = start + length + 2;
  bytes[end - 1] = QUOTE;
  if (kinds > MARK || kinds === MARK && !isPlain(text, start, end)) return false;
  line.length = end;
  return true;
}

/** Printing a fraction is slow, and every span has a duration with up to three decimals. */
function putPlainNumber(value: number): boolean {
  const thousandths = Math.round(value * 1000);
  if (thousandths / 1000 !== value || value < 0 || value > 2e6) return false;
  reserve(0);
  const { bytes } = line;
  const whole = value | 0;
  let at = line.length + 1;
  for (let power = 10; power <= whole; power *= 10) at++;
  for (let rest = whole, i = at - 1; i >= line.length; i--, rest = rest / 10 | 0) bytes[i] = ZERO + rest % 10;

  let fraction = thousandths - whole * 1000 | 0;
  if (fraction) bytes[at++] = POINT;
  for (; fraction; fraction = fraction % 100 * 10) bytes[at++] = ZERO + (fraction / 100 | 0);
  line.length = at;
  return true;
}

export const SHORTCUTS: Shortcuts = { putPlainString, putPlainNumber };
