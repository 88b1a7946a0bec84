/** One call of the console as a `log` record. It runs on every runtime, workerd included. */

import { attempt } from "../../core/attempt.ts";
import { currentContext } from "../../core/context/context.ts";
import type { Fields } from "../../core/context/span.ts";
import { isUntraced } from "../../core/context/untraced.ts";
import { globalState } from "../../core/global_state.ts";
import type { LogLevel } from "../../core/records/records.ts";
import { holdsBoundValues } from "../../instrument/query/query_data.ts";
import { errorAmong, logRecord } from "./log_record.ts";
import { errorText, isError, loggedValue } from "./logged_value.ts";

export const CONSOLE_LEVELS = {
  debug: "debug",
  log: "info",
  info: "info",
  warn: "warn",
  error: "error",
} as const satisfies Record<string, LogLevel>;

export type ConsoleMethod = keyof typeof CONSOLE_LEVELS;

// deno-lint-ignore no-control-regex
const COLOUR = /\x1b\[[\d;]*m/g;
/** Node prints its warnings, and `console.trace` its stack, through `console.error`. */
const NO_ERROR = /^(?:\(node:\d+\) |Trace\b.*\n {4}at )/;

function textOf(value: unknown): string {
  if (isError(value)) return errorText(value);
  // A string is cleaned as part of the whole message, in which it may follow the SQL that it is a value of.
  if (typeof value !== "object" || value === null) return typeof value === "function" ? "[Function]" : String(value);
  const copy = loggedValue(value);
  return typeof copy === "string" ? copy : JSON.stringify(copy);
}

/** The arguments as the console joins them, but with objects as JSON on one line. */
function messageOf(args: readonly unknown[]): string {
  const rest = args.slice(1);
  let first = args.length > 0 ? textOf(args[0]) : "";
  if (typeof args[0] === "string" && rest.length > 0) {
    first = first.replace(/%[sdifjoOc%]/g, (specifier) => {
      if (specifier === "%%") return "%";
      if (rest.length === 0) return specifier;
      const value = rest.shift();
      return specifier === "%c" ? "" : textOf(value);
    });
  }
  let message = first;
  for (const value of rest) {
    // As in `console.log(sql, values)`.
    const isBound = typeof value === "object" && !isError(value) && holdsBoundValues("values", [message]);
    message += ` ${isBound ? "?" : textOf(value)}`;
  }
  return message.replace(COLOUR, "");
}

/** The record, without its `site`. None for the library's own output, and for what a dev server prints. */
export function consoleRecord(method: ConsoleMethod, args: unknown[]): Fields | undefined {
  const { isConsoleMuted, consoleFilters } = globalState();
  if (isConsoleMuted || isUntraced(currentContext())) return undefined;
  if (consoleFilters?.some((isNoise) => attempt(() => isNoise(args)))) return undefined;
  const message = messageOf(args);
  if (!message.trim()) return undefined;
  if (method === "error" && NO_ERROR.test(message)) return logRecord({ level: "warn", message });

  const record = logRecord({ level: CONSOLE_LEVELS[method], message, error: errorAmong(args) });
  // `console.log(error)` in a `catch` is as much a complaint as `console.error(error)`.
  if (record.exception && method !== "debug") record.error = (record.exception as Error).name;
  return record;
}
