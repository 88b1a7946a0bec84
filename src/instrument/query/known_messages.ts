/** The latest messages of drivers' errors. An ORM or the app copies them into other errors, logs and answers. */

import { setBounded } from "../../core/bounded_map.ts";
import { globalState } from "../../core/global_state.ts";

const MAX_MESSAGES = 100;
const MAX_LENGTH = 65_536;

/** Each message as the driver gave it, with what may be recorded of it. */
export function knownMessages(): Map<string, string> {
  return (globalState() as { driverMessages?: Map<string, string> }).driverMessages ??= new Map();
}

export function rememberMessage(message: string, cleaned: string): void {
  if (message && message.length <= MAX_LENGTH) setBounded(knownMessages(), message, cleaned, MAX_MESSAGES);
}

/** A text as it is, and as it stands in JSON. */
function formsOf(text: string): string[] {
  return [text, JSON.stringify(text).slice(1, -1)];
}

/** Whether this place in a text is part of a message that was cleaned with knowledge of its query. */
export function isInCleanedMessage(text: string, at: number): boolean {
  return [...knownMessages().values()].flatMap(formsOf).some((cleaned) => {
    const start = text.lastIndexOf(cleaned, at);
    return start >= 0 && at < start + cleaned.length;
  });
}

export function withKnownMessagesCleaned(text: string): string {
  const replacements: [message: string, cleaned: string][] = [];
  const hasEscapes = text.includes("\\");
  for (const [message, cleaned] of knownMessages()) {
    if (message === cleaned || text.length < message.length) continue;
    if (text.includes(message)) replacements.push([message, cleaned]);
    if (hasEscapes) replacements.push([formsOf(message)[1], formsOf(cleaned)[1]]);
  }
  // One message may be the start of another.
  replacements.sort(([a], [b]) => b.length - a.length);
  return replacements.reduce((result, [message, cleaned]) => result.replaceAll(message, () => cleaned), text);
}
