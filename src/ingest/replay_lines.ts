import { attempt } from "../core/attempt.ts";
import { isObject } from "../core/records/record_fields.ts";
import { REDACTED, redactText } from "../core/serialize/redact.ts";
import { isSecretKey } from "../core/serialize/secret_keys.ts";
import { CUSTOM, META } from "../core/replay_format.ts";
import { Refusal } from "./refusal.ts";

function redactValue(key: string, value: unknown): unknown {
  if (value !== null && typeof value !== "boolean" && isSecretKey(key.slice(-64))) return REDACTED;
  return typeof value === "string" ? redactText(value) : value;
}

function lineOf(event: unknown): string | undefined {
  if (!isObject(event)) return undefined;
  const { type, timestamp, data } = event;
  if (!Number.isInteger(type) || !Number.isFinite(timestamp) || !isObject(data)) return undefined;
  // The page itself can be masked only in the browser, which knows what each node is.
  const replacer = type === CUSTOM || type === META ? redactValue : undefined;
  // Nesting deep enough overflows the stack.
  return attempt(() => `${JSON.stringify({ type, timestamp, data }, replacer)}\n`);
}

/** The lines to store. A replay with an event missing plays wrongly, so one bad event refuses them all. */
export function replayLines(events: unknown[]): string {
  const lines = events.map(lineOf);
  if (lines.includes(undefined)) throw new Refusal(400, 'A replay event must have "type", "timestamp" and "data".');
  return lines.join("");
}
