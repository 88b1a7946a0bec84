/** One string as JSON, redacted and within its limit. */

import { needsCare, REDACTED, type RedactOptions, redactText } from "./redact.ts";
import { isSecretKey, plainKey } from "./secret_keys.ts";

export const MAX_STRING = 8192;
export const CUT = "…[truncated]";
/** How far past a cut a string is still read, so that a secret across the cut is recognised. */
const LOOK_AHEAD = 1024;

export interface StringRules {
  isSecretName(name: string): boolean;
  hasUserPatterns: boolean;
  /** At most `room` characters are kept. Users' patterns do not apply to the record's own ids and names. */
  jsonOf(text: string, room: number, isOwn: boolean): string;
}

function cut(text: string, length: number): string {
  return text.slice(0, Math.max(length - CUT.length, 0)).replace(/[\ud800-\udbff]$/, "") + CUT;
}

export function stringRules(redact: boolean | RedactOptions): StringRules {
  const { keys = [], patterns = [] } = redact as RedactOptions;
  const userKeys = keys.map(plainKey);
  const userPatterns = patterns.map((pattern) => new RegExp(pattern, pattern.flags.replace(/[gy]/g, "") + "g"));
  const hasUserPatterns = userPatterns.length > 0;
  const isSecretName = (name: string): boolean => isSecretKey(name) || userKeys.includes(plainKey(name));

  function jsonOf(text: string, room: number, isOwn: boolean): string {
    const limit = Math.min(room, MAX_STRING);
    if (text.length <= limit && (isOwn || !hasUserPatterns) && !needsCare(text)) return `"${text}"`;

    let kept = text.slice(0, limit + LOOK_AHEAD);
    const wasSliced = kept.length < text.length;
    if (redact) kept = redactText(kept, isSecretName);
    for (const pattern of isOwn ? [] : userPatterns) kept = kept.replace(pattern, REDACTED);
    // The look-ahead may itself end in half a secret, so it is never shown, even if redaction made room for it.
    const shown = wasSliced ? Math.min(limit, kept.length - LOOK_AHEAD) : limit;
    return JSON.stringify(kept.length > shown ? cut(kept, shown) : kept);
  }

  return { isSecretName, hasUserPatterns, jsonOf };
}
