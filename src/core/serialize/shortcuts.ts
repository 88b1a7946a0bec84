/** Speed tricks for a server's serializer. They change no output, so the browser SDK saves their bytes. */

import { cacheFields } from "./field_cache.ts";

/** Where in a trace, and when, a record is. */
export interface Place {
  traceId: string;
  spanId?: string;
  parentSpanId?: string;
  timestamp: string;
}

export interface Shortcuts {
  /** True for a string that surely needs neither redaction nor escaping. */
  isHarmless?(text: string): boolean;
  /** The same as `JSON.stringify`. */
  writeNumber?(value: number): string;
  cacheFields?: typeof cacheFields;
  /** The JSON of these fields, each after a comma, unless one of them needs care. */
  writePlainPlace?(place: Place): string | undefined;
}

/** Longer text is no ordinary id, and may have to be cut. */
const MAX_ID_LENGTH = 64;
const ISO_TIME = /^[\d-]{10}T[\d:.]{8,18}Z$/;

/** By character code, 1 for digits and small letters. They are what ids are made of, and no secret's clue ends in one. */
let harmless: Uint8Array | undefined;

function isHarmless(text: string): boolean {
  const table = harmless ??= new Uint8Array(128).map((_, code) => +/[a-z\d]/.test(String.fromCharCode(code)));
  // A table has no branch to mispredict on random hex digits, where a regular expression has one for each.
  let all = 1;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    all &= code < 128 ? table[code] : 0;
  }
  return all === 1;
}

/** `.001` to `.999`, as they are met. */
const fractions: Record<number, string> = {};

function writeNumber(value: number): string {
  // Printing a fraction is slow, and every span has a duration with up to three decimals.
  const thousandths = Math.round(value * 1000);
  if (thousandths / 1000 !== value || value < 0 || value > 1e6) return JSON.stringify(value);
  const rest = thousandths % 1000;
  return Math.floor(value) + (fractions[rest] ??= `${rest / 1000}`.slice(1));
}

// Neighbouring records share their trace and their time, and a span is often the parent of the record before it.
let lastTraceId: string | undefined;
let lastParentId: string | undefined;
let lastTime: string | undefined;
let lastTimeJson = "";

function isPlainId(id: string, checked: string | undefined): boolean {
  return id === checked || id.length <= MAX_ID_LENGTH && isHarmless(id);
}

/** It makes the line of fewer pieces than one field after another would, and each piece costs time later. */
function writePlainPlace({ traceId, spanId, parentSpanId, timestamp }: Place): string | undefined {
  if (timestamp !== lastTime) {
    if (!ISO_TIME.test(timestamp)) return undefined;
    lastTime = timestamp;
    lastTimeJson = ['","timestamp":"', timestamp, '"'].join("");
  }
  if (!isPlainId(traceId, lastTraceId)) return undefined;
  lastTraceId = traceId;
  let json = ',"traceId":"' + traceId;
  if (spanId !== undefined) {
    if (!isPlainId(spanId, lastParentId)) return undefined;
    json = json + '","spanId":"' + spanId;
  }
  if (parentSpanId !== undefined) {
    if (!isPlainId(parentSpanId, lastParentId)) return undefined;
    lastParentId = parentSpanId;
    json = json + '","parentSpanId":"' + parentSpanId;
  }
  return json + lastTimeJson;
}

export const SHORTCUTS: Shortcuts = { isHarmless, writeNumber, cacheFields, writePlainPlace };
