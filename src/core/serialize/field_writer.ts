/** Turns any value into JSON, redacting and bounding it in the same pass. This is the hot path. */

import { describeError } from "../records/exception.ts";
import type { CachingKey } from "./field_cache.ts";
import { isHeadField } from "../records/field_names.ts";
import { needsCare, REDACTED, type RedactOptions, redactText } from "./redact.ts";
import { isSecretKey, NAMING_KEYS, plainKey, SECRET_HEADER } from "./secret_keys.ts";
import type { Shortcuts } from "./shortcuts.ts";

const MAX_STRING = 8192;
const MAX_DEPTH = 12;
/** How far past a cut a string is still read, so that a secret across the cut is recognised. */
const LOOK_AHEAD = 1024;
/** More keys than fit in a record. Those without a value take no room, so the room alone does not end a walk. */
const MAX_KEYS_READ = 50_000;
const MAX_CACHED_KEYS = 2000;
const MAX_CACHED_LENGTH = 64;
export const CUT = "…[truncated]";
export const UNREADABLE = '"[unreadable]"';

export interface WritingRules extends Shortcuts {
  redact: boolean | RedactOptions;
  errorDetail: boolean;
  /** Whether a name is one of the record's own, on a record of this kind or of any. */
  isOwnField(name: string, kind?: string): boolean;
}

/** What is remembered about a key, since records repeat theirs. */
export interface Key extends CachingKey {
  /** `,"key":` */
  json: string;
  /** The same key at the start of an object, where `{` stands for the comma. */
  first: Key | undefined;
  isSecret: boolean;
  /** Whether it leads a line, where users' patterns do not apply. */
  isHead: boolean;
}

/** The state of one record. It is not shared, since a getter may emit a record of its own. */
export interface Walk {
  /** Characters left before values are cut. */
  room: number;
  keysRead: number;
  ancestors: object[];
  /** Inside `exception`, whose keys are the record's own. */
  inOwnField: boolean;
}

export interface FieldWriter {
  keyOf(name: string): Key;
  /** `,"key":value`, or `""` for a value that JSON leaves out. */
  writeField(key: Key, value: unknown, walk: Walk, isSecret: boolean): string;
}

function cut(text: string, length: number): string {
  return text.slice(0, Math.max(length - CUT.length, 0)).replace(/[\ud800-\udbff]$/, "") + CUT;
}

function firstOf(items: Iterable<unknown>, count: number): unknown[] {
  const first: unknown[] = [];
  for (const item of items) if (first.push(item) >= count) break;
  return first;
}

export function createKey(lead: string, quoted: string, isSecret: boolean, isHead = false): Key {
  // Joining gives a flat string. `+` gives a tree of pieces, which would be walked again for every line.
  const json = [lead, quoted, ":"].join("");
  return { json, first: undefined, isSecret, isHead, fields: undefined, valueCount: 0 };
}

function asFirst(key: Key): Key {
  return key.first ??= createKey("{", key.json.slice(1, -1), key.isSecret);
}

export function createFieldWriter(rules: WritingRules): FieldWriter {
  const { redact, errorDetail, isOwnField, isHarmless, writeNumber = JSON.stringify } = rules;
  const { keys: moreKeys = [], patterns = [] } = redact as RedactOptions;
  const userKeys = moreKeys.map(plainKey);
  const userPatterns = patterns.map((pattern) => new RegExp(pattern, pattern.flags.replace(/[gy]/g, "") + "g"));
  const keys = new Map<string, Key>();
  const isSecretName = (name: string): boolean => isSecretKey(name) || userKeys.includes(plainKey(name));
  const writeText = (key: Key, text: string): string => key.json + writeString(text, MAX_STRING, key.isHead);
  const writeShortField = rules.cacheFields?.(writeText) ?? writeText;

  /** Whether a string can go between quotes as it is. */
  function isPlain(text: string, isHead: boolean): boolean {
    return (isHead || userPatterns.length === 0) && (isHarmless?.(text) || !needsCare(text));
  }

  function writeString(text: string, room: number, isHead = false): string {
    const limit = Math.min(room, MAX_STRING);
    if (text.length <= limit && isPlain(text, isHead)) return `"${text}"`;

    let kept = text.slice(0, limit + LOOK_AHEAD);
    const wasSliced = kept.length < text.length;
    if (redact) kept = redactText(kept, isSecretName);
    for (const pattern of isHead ? [] : userPatterns) kept = kept.replace(pattern, REDACTED);
    // The look-ahead may itself end in half a secret, so it is never shown, even if redaction made room for it.
    const shown = wasSliced ? Math.min(limit, kept.length - LOOK_AHEAD) : limit;
    return JSON.stringify(kept.length > shown ? cut(kept, shown) : kept);
  }

  function keyOf(name: string): Key {
    let key = keys.get(name);
    if (!key) {
      const ending = name.slice(-MAX_CACHED_LENGTH);
      const isHead = isHeadField(name);
      const quoted = writeString(name, MAX_STRING, isHead || isOwnField(name));
      key = createKey(",", quoted, !!redact && !isHead && isSecretName(ending));
      if (keys.size >= MAX_CACHED_KEYS) keys.clear();
      if (ending === name) keys.set(name, key);
    }
    return key;
  }

  function namesSecret(label: unknown): boolean {
    return typeof label === "string" && keyOf(label.slice(-MAX_CACHED_LENGTH)).isSecret;
  }

  /** The JSON of a value, or `""` for one that JSON leaves out. */
  function writeValue(value: unknown, walk: Walk): string {
    switch (typeof value) {
      case "string":
        return writeString(value, walk.room);
      case "number":
        return writeNumber(value);
      case "boolean":
        return `${value}`;
      case "bigint":
        return writeString(`${value}`, walk.room);
      case "object":
        break;
      default:
        return "";
    }
    if (value === null) return "null";
    const { ancestors } = walk;
    if (ancestors.includes(value)) return '"[circular]"';
    if (ancestors.length > MAX_DEPTH || walk.keysRead > MAX_KEYS_READ) return `"${CUT}"`;
    ancestors.push(value);
    try {
      return writeObject(value, walk);
    } finally {
      ancestors.pop();
    }
  }

  function writeObject(value: object, walk: Walk): string {
    if (Array.isArray(value)) return writeItems(value, walk);
    const { toJSON } = value as { toJSON?: unknown };
    if (value.constructor !== Object) {
      // The tag, unlike `instanceof`, also knows values from another realm.
      const tag = Object.prototype.toString.call(value).slice(8, -1);
      if (tag === "Error" || value instanceof Error) return writeEntries(describeError(value, errorDetail), walk);
      if (tag === "Set") return writeItems(firstOf(value as Set<unknown>, walk.room), walk);
      if (/^(Map|Headers|URLSearchParams)$/.test(tag)) {
        return writeEntries(value, walk, (value as Map<string, unknown>).keys());
      }
      if (/^(String|Number|Boolean|BigInt|RegExp)$/.test(tag)) return writeString(`${value}`, walk.room);
      if (ArrayBuffer.isView(value)) return `"[${value.byteLength} bytes]"`;
    }
    const plain = typeof toJSON === "function" ? toJSON.call(value) : value;
    return plain === value ? writeEntries(value, walk) : writeValue(plain, walk);
  }

  function writeItems(items: readonly unknown[], walk: Walk): string {
    const { room } = walk;
    let json = "";
    let isSecret = false;
    // As `Object.entries` gives. A list of two that stands alone may well be two names.
    const isPair = items.length === 2 && Array.isArray(walk.ancestors.at(-2));
    for (let i = 0; i < items.length; i++) {
      if (i > 0) json += ",";
      walk.room = room - json.length;
      if (walk.room <= 0) return `[${json}"${CUT}"]`;
      try {
        const item: unknown = isSecret ? REDACTED : items[i];
        json += writeValue(item, walk) || "null";
        // Headers also come as lists, in which the value follows its name.
        isSecret = !!redact && typeof item === "string" && SECRET_HEADER.test(item) || isPair && namesSecret(item);
      } catch {
        json += UNREADABLE;
      }
    }
    return `[${json}]`;
  }

  /** Writes a plain object or, given its keys, a `Map`. */
  function writeEntries(source: object, walk: Walk, mapKeys?: Iterable<unknown>): string {
    const { room } = walk;
    let json = "";
    for (const name of mapKeys ?? Object.keys(source)) {
      walk.room = room - json.length;
      if (walk.room <= 0) return `${json ? json + "," : "{"}"…":"${CUT}"}`;
      walk.keysRead++;
      const key = json ? keyOf(String(name)) : asFirst(keyOf(String(name)));
      try {
        const value = mapKeys ? (source as Map<unknown, unknown>).get(name) : source[name as keyof object];
        const isSecret = key.isSecret ||
          name === "value" && NAMING_KEYS.some((naming) => namesSecret(source[naming as keyof object]));
        json += writeField(key, value, walk, isSecret && !walk.inOwnField);
      } catch {
        json += key.json + UNREADABLE;
      }
    }
    return json ? json + "}" : "{}";
  }

  function writeField(key: Key, value: unknown, walk: Walk, isSecret: boolean): string {
    if (value === undefined) return "";
    // `hasPassword: true` and `token: null` give nothing away.
    if (isSecret && value !== null && typeof value !== "boolean") return `${key.json}"${REDACTED}"`;
    if (typeof value === "string" && value.length <= MAX_CACHED_LENGTH) return writeShortField(key, value);
    const json = writeValue(value, walk);
    return json && key.json + json;
  }

  return { keyOf, writeField };
}
