/**
 * An id as `length` hex digits. Callers may record ids of any form: those are hashed (FNV-1a), so that records which
 * share one stay together.
 */
export function hexId(id: string, length: 16 | 32): string {
  if (id.length === length && /^(?!0+$)[\da-f]+$/i.test(id)) return id.toLowerCase();
  let hex = "";
  let hash = 0x811c9dc5;
  while (hex.length < length) {
    for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ id.charCodeAt(i), 0x1000193);
    hex += (hash >>> 0).toString(16).padStart(8, "0");
  }
  return hex;
}
