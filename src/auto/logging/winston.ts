import type { LogLevel } from "../../core/records/records.ts";
import { withConsoleMuted } from "../../core/warn.ts";
import type { Foreign, Hook } from "../hook.ts";
import { emitLog, type LogOrigin, logOrigin } from "./emit_log.ts";
import { errorAmong, logRecord } from "./log_record.ts";
import { entriesOf, loggedValue } from "./logged_value.ts";

const LEVEL = Symbol.for("level");
const SPLAT = Symbol.for("splat");
const OWN_FIELDS = ["level", "message", "timestamp", "stack"];

/** npm's names and syslog's. Any other is `debug`. */
const LEVELS: Record<string, LogLevel> = {
  emerg: "fatal",
  alert: "fatal",
  crit: "fatal",
  fatal: "fatal",
  error: "error",
  warn: "warn",
  warning: "warn",
  notice: "info",
  info: "info",
  http: "info",
};

interface Call extends LogOrigin {
  level: LogLevel;
  error: unknown;
}

/**
 * A logger is a stream. An entry is noted as it is written, while its request is known, and recorded once the app's own
 * formats have run, since those may hide fields or drop it.
 */
export const winstonHook: Hook = {
  name: "winston",
  packages: { winston: ["3.2", "4"] },
  setUp({ options, patch, onLoad }) {
    const calls = new WeakMap<object, Call>();
    let formatting: Call | undefined;

    function record(info: Foreign, call: Call): void {
      // winston copies an error's fields into the entry, and a driver keeps the bound values among them.
      const isErrorField = (key: string): boolean => !!call.error && Object.hasOwn(call.error, key);
      const fields = entriesOf(info).filter(([key, value]) =>
        !OWN_FIELDS.includes(key) && !isErrorField(key) && value !== call.error
      );
      const message = typeof info.message === "string" ? info.message : JSON.stringify(loggedValue(info.message)) ?? "";
      emitLog(options, logRecord({ ...call, message, fields: Object.fromEntries(fields) }), call);
    }

    onLoad("winston", "lib/winston/logger.js", ({ prototype }) => {
      patch(prototype, "write", (write, [info], logger) => {
        if (!logger.silent && logger.isLevelEnabled(info[LEVEL] ?? info.level)) {
          const level = LEVELS[info[LEVEL] ?? info.level] ?? "debug";
          const error = errorAmong([info, info.message, ...info[SPLAT] ?? []]);
          calls.set(info, { ...logOrigin(level), level, error });
        }
        return write();
      });
      patch(prototype, "_transform", (transform, [info]) => {
        formatting = calls.get(info);
        return transform();
      });
      patch(prototype, "push", (push, [info]) => {
        const call = formatting;
        formatting = undefined;
        if (call && info) record(info, call);
        return push();
      });
    });
    onLoad("winston", "lib/winston/transports/console.js", ({ prototype }) => {
      patch(prototype, "log", (print) => withConsoleMuted(print));
    });
  },
};
