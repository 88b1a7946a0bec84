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

/** Whether a text holds a message that has been cleaned with knowledge of its query. */
export function hasCleanedMessage(text: string): boolean {
  return [...knownMessages().values()].some((cleaned) => text.includes(cleaned) || text.includes(asInJson(cleaned)));
}

const asInJson = (text: string): string => JSON.stringify(text).slice(1, -1);

export function withKnownMessagesCleaned(text: string): string {
  for (const [message, cleaned] of knownMessages()) {
    if (message === cleaned || text.length < message.length) continue;
    text = text.replaceAll(message, () => cleaned);
    if (text.includes("\\")) text = text.replaceAll(asInJson(message), () => asInJson(cleaned));
  }
  return text;
}
