/**
 * The bytes of the line that is being written. Joining strings, flattening them and encoding the result would cost more
 * than all the rest of a record.
 *
 * It is used as a stack: a getter or a sink may emit a record of its own, which goes on top and is gone before the
 * outer one continues.
 */

/** Room past the end, so that short pieces need no check of their own, and keys can be copied in whole words. */
const SLACK = 256;

export const line = {
  bytes: /* @__PURE__ */ new Uint8Array(0),
  view: /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(0)),
  length: 0,
};

/** Text that has been encoded ahead. */
export interface Encoded {
  /** Eight bytes each. */
  words: number[];
  length: number;
}

const encoder = /* @__PURE__ */ new TextEncoder();
const decoder = /* @__PURE__ */ new TextDecoder();

function grow(size: number): void {
  const bytes = new Uint8Array(size);
  bytes.set(line.bytes);
  line.bytes = bytes;
  line.view = new DataView(bytes.buffer);
}

export function reserve(count: number): void {
  const needed = line.length + count + SLACK;
  if (needed > line.bytes.length) grow(2 * needed);
}

export function putByte(code: number): void {
  reserve(1);
  line.bytes[line.length++] = code;
}

export function putText(text: string): void {
  // No character takes more than three bytes.
  reserve(3 * text.length);
  line.length += encoder.encodeInto(text, line.bytes.subarray(line.length)).written;
}

export function putEncoded({ words, length }: Encoded): void {
  reserve(length);
  const { view, length: start } = line;
  for (let i = 0; i < words.length; i++) view.setFloat64(start + 8 * i, words[i], true);
  line.length = start + length;
}

/** A copy of what has been written since `start`, for {@link putEncoded}. */
export function encodedSince(start: number): Encoded {
  const words: number[] = [];
  // UTF-8 with zeros after it never spells a NaN, which is the only number whose bits an engine may change.
  line.view.setFloat64(line.length, 0);
  for (let at = start; at < line.length; at += 8) words.push(line.view.getFloat64(at, true));
  return { words, length: line.length - start };
}

export function encode(text: string): Encoded {
  const start = line.length;
  putText(text);
  const encoded = encodedSince(start);
  line.length = start;
  return encoded;
}

export function bytesSince(start: number): Uint8Array {
  return line.bytes.subarray(start, line.length);
}

export function textSince(start: number): string {
  return decoder.decode(bytesSince(start));
}
