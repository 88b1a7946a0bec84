/** Writes any value as JSON, redacting and bounding it in the same pass. This is the hot path. */

import { describeError } from "../records/exception.ts";
import { isHeadField } from "../records/field_names.ts";
import { encode, type Encoded, line, putByte, putEncoded, putText } from "./line_buffer.ts";
import { REDACTED, type RedactOptions } from "./redact.ts";
import { NAMING_KEYS, SECRET_HEADER } from "./secret_keys.ts";
import type { Shortcuts } from "./shortcuts.ts";
import { CUT, MAX_STRING, stringRules } from "./string_json.ts";

const MAX_DEPTH = 12;
/** More keys than fit in a record. Those without a value take no room, so the room alone does not end a walk. */
const MAX_KEYS_READ = 50_000;
const MAX_CACHED_KEYS = 2000;
/** A key up to this length is remembered, and a string up to it is never cut. */
const SHORT = 64;
const UNREADABLE = '"[unreadable]"';
const [COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [44, 91, 93, 123, 125];

export interface WritingRules extends Shortcuts {
  redact: boolean | RedactOptions;
  errorDetail: boolean;
  /** Whether a name is one of the record's own, on a record of this kind or of any. */
  isOwnField(name: string, kind?: string): boolean;
}

/** What is remembered about a key, since records repeat theirs. */
export interface Key {
  name: string;
  /** `,"key":` */
  json: Encoded;
  isSecret: boolean;
  /** Whether it leads a line, where users' patterns do not apply. */
  isHead: boolean;
  /** The key that came after this one the last time. Comparing its name is quicker than a look-up. */
  next: Key | undefined;
}

/** The state of one record. It is not shared, since a getter may emit a record of its own. */
export interface Walk {
  /** The length of the line from which values are cut. */
  end: number;
  /** Each field gets this much even after a huge one, so that `status` survives a huge `attrs`. */
  reserve: number;
  keysRead: number;
  ancestors: object[];
  /** Inside `exception`, whose keys are the record's own. */
  inOwnField: boolean;
  lastKey: Key;
}

export interface FieldWriter {
  keyOf(name: string): Key;
  /** Like `keyOf`, for the next key of a walk. */
  nextKey(name: string, walk: Walk): Key;
  /** Writes `,"key":value`, or nothing for a value that JSON leaves out. It may throw half-way. */
  putField(key: Key, value: unknown, walk: Walk, isSecret: boolean): void;
}

function firstOf(items: Iterable<unknown>, count: number): unknown[] {
  const first: unknown[] = [];
  for (const item of items) if (first.push(item) >= count) break;
  return first;
}

/** Replaces what a field that began at `start` wrote before it threw. */
export function putUnreadable(key: Key, start: number): void {
  line.length = start;
  putEncoded(key.json);
  putText(UNREADABLE);
}

export function putRestLeftOut(): void {
  putText(`,"…":"${CUT}"`);
}

/** Makes an object of the fields since `start`, each of which begins with a comma. */
export function closeObject(start: number): void {
  if (line.length === start) putByte(OPEN_OBJECT);
  else line.bytes[start] = OPEN_OBJECT;
  putByte(CLOSE_OBJECT);
}

export function createFieldWriter(rules: WritingRules): FieldWriter {
  const { redact, errorDetail, isOwnField, putPlainString, putPlainNumber } = rules;
  const { isSecretName, hasUserPatterns, jsonOf } = stringRules(redact);
  const keys = new Map<string, Key>();

  function keyOf(name: string): Key {
    let key = keys.get(name);
    if (!key) {
      const isHead = isHeadField(name);
      const json = encode(`,${jsonOf(name, MAX_STRING, isHead || isOwnField(name))}:`);
      key = { name, json, isSecret: !!redact && !isHead && isSecretName(name.slice(-SHORT)), isHead, next: undefined };
      if (keys.size >= MAX_CACHED_KEYS) {
        // A chain of keys would keep all the forgotten ones alive.
        for (const known of keys.values()) known.next = undefined;
        keys.clear();
      }
      if (name.length <= SHORT) keys.set(name, key);
    }
    return key;
  }

  function nextKey(name: string, walk: Walk): Key {
    const { lastKey } = walk;
    const guess = lastKey.next;
    return walk.lastKey = guess !== undefined && guess.name === name ? guess : lastKey.next = keyOf(name);
  }

  function namesSecret(label: unknown): boolean {
    return typeof label === "string" && keyOf(label.slice(-SHORT)).isSecret;
  }

  function putString(text: string, walk: Walk, isHead = false): void {
    if ((isHead || !hasUserPatterns) && putPlainString?.(text)) return;
    putText(jsonOf(text, text.length <= SHORT ? MAX_STRING : walk.end - line.length, isHead));
  }

  /** Writes nothing for a value that JSON leaves out. */
  function putValue(value: unknown, walk: Walk): void {
    if (typeof value === "string") return putString(value, walk);
    if (typeof value === "number" && putPlainNumber?.(value)) return;
    if (typeof value === "bigint") return putString(`${value}`, walk);
    if (typeof value === "function") return;
    if (typeof value !== "object" || value === null) return putText(JSON.stringify(value) ?? "");

    const { ancestors } = walk;
    for (let i = 0; i < ancestors.length; i++) if (ancestors[i] === value) return putText('"[circular]"');
    if (ancestors.length > MAX_DEPTH || walk.keysRead > MAX_KEYS_READ) return putText(`"${CUT}"`);
    ancestors.push(value);
    try {
      putObject(value, walk);
    } finally {
      ancestors.pop();
    }
  }

  function putObject(value: object, walk: Walk): void {
    if (Array.isArray(value)) return putItems(value, walk);
    const { toJSON } = value as { toJSON?: unknown };
    if (value.constructor !== Object) {
      // The tag, unlike `instanceof`, also knows values from another realm.
      const tag = Object.prototype.toString.call(value).slice(8, -1);
      if (tag === "Error" || value instanceof Error) return putEntries(describeError(value, errorDetail), walk);
      if (tag === "Set") return putItems(firstOf(value as Set<unknown>, walk.end - line.length), walk);
      if (/^(Map|Headers|URLSearchParams)$/.test(tag)) return putMap(value as Map<unknown, unknown>, walk);
      if (/^(String|Number|Boolean|BigInt|RegExp)$/.test(tag)) return putString(`${value}`, walk);
      if (ArrayBuffer.isView(value)) return putText(`"[${value.byteLength} bytes]"`);
    }
    const plain = typeof toJSON === "function" ? toJSON.call(value) : value;
    if (plain === value) putEntries(value, walk);
    else putValue(plain, walk);
  }

  function putItems(items: readonly unknown[], walk: Walk): void {
    let isSecret = false;
    putByte(OPEN_LIST);
    for (let i = 0; i < items.length; i++) {
      if (i > 0) putByte(COMMA);
      const start = line.length;
      if (start >= walk.end) {
        putText(`"${CUT}"`);
        break;
      }
      try {
        const item: unknown = isSecret ? REDACTED : items[i];
        putValue(item, walk);
        if (line.length === start) putText("null");
        isSecret = typeof item === "string" && namesNextItem(item, items, walk);
      } catch {
        line.length = start;
        putText(UNREADABLE);
      }
    }
    putByte(CLOSE_LIST);
  }

  function namesNextItem(item: string, items: readonly unknown[], { ancestors }: Walk): boolean {
    // As `Object.entries` gives. A list of two that stands alone may well be two names.
    const isPair = items.length === 2 && Array.isArray(ancestors.at(-2));
    return !!redact && SECRET_HEADER.test(item) || isPair && namesSecret(item);
  }

  function putEntries(source: object, walk: Walk): void {
    const start = line.length;
    for (const name in source) {
      // Inside `for…in` the engine makes this form of the check, and the read below, nearly free.
      if (!Object.prototype.hasOwnProperty.call(source, name)) continue;
      const fieldStart = line.length;
      if (fieldStart >= walk.end) {
        putRestLeftOut();
        break;
      }
      walk.keysRead++;
      const key = nextKey(name, walk);
      try {
        const isSecret = key.isSecret || (name === "value" || name === "Value") && hasSecretLabel(source);
        putField(key, source[name as keyof object], walk, isSecret && !walk.inOwnField);
      } catch {
        putUnreadable(key, fieldStart);
      }
    }
    closeObject(start);
  }

  function hasSecretLabel(source: object): boolean {
    return NAMING_KEYS.some((naming) => namesSecret(source[naming as keyof object]));
  }

  function putMap(map: Map<unknown, unknown>, walk: Walk): void {
    const entries = Object.create(null);
    // An entry takes at least six bytes.
    for (const key of firstOf(map.keys(), (walk.end - line.length) / 6 + 2)) entries[String(key)] = map.get(key);
    putEntries(entries, walk);
  }

  function putField(key: Key, value: unknown, walk: Walk, isSecret: boolean): void {
    if (value === undefined) return;
    const start = line.length;
    putEncoded(key.json);
    // `hasPassword: true` and `token: null` give nothing away.
    if (isSecret && value !== null && typeof value !== "boolean") return putString(REDACTED, walk, true);
    if (typeof value === "string") return putString(value, walk, key.isHead);
    putValue(value, walk);
    if (line.length === start + key.json.length) line.length = start;
  }

  return { keyOf, nextKey, putField };
}
