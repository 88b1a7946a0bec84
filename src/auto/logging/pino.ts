import type { LogLevel } from "../../core/records/records.ts";
import type { Foreign, Hook } from "../hook.ts";
import { emitLog } from "./emit_log.ts";
import { errorAmong, logRecord } from "./log_record.ts";

/** What every line repeats, or the record has in a field of its own. */
const OWN_FIELDS = ["level", "time", "pid", "hostname"];

function levelOf(number: number): LogLevel {
  if (number >= 50) return number >= 60 ? "fatal" : "error";
  if (number >= 40) return "warn";
  return number >= 30 ? "info" : "debug";
}

function symbolIn(holder: object, name: string): symbol | undefined {
  return Object.getOwnPropertySymbols(holder).find(({ description }) => description === `pino.${name}`);
}

/** pino's serializer copies all of an error's fields, and a driver keeps the bound values among them. */
function isSerializedError(value: Foreign): boolean {
  return typeof value?.stack === "string" && typeof value.message === "string";
}

/** The finished line is read, so that the app's own serializers and `redact` hold for the record too. */
export const pinoHook: Hook = {
  name: "pino",
  packages: { pino: ["7", "11"] },
  setUp({ options, patch, onLoad }) {
    // Only the newest versions have a diagnostics channel, and it wraps this very method.
    onLoad("pino", "lib/proto.js", (createPrototype) => {
      const prototype = Object.getPrototypeOf(createPrototype());
      const asJson = symbolIn(prototype, "asJson");
      if (!asJson) return;
      patch(prototype, asJson, (call, [logged, message, number]) => {
        const line = call();
        const entries = Object.entries(JSON.parse(line));
        const messageKey = entries.findLast(([key, value]) => key === "msg" || value === message)?.[0];
        const fields = entries.filter(([key, value]) =>
          key !== messageKey && !OWN_FIELDS.includes(key) && !isSerializedError(value)
        );
        const record = logRecord({
          level: levelOf(number),
          message: String(entries.find(([key]) => key === messageKey)?.[1] ?? ""),
          fields: Object.fromEntries(fields),
          error: errorAmong([logged, message]),
        });
        emitLog(options, record);
        return line;
      });
    });
  },
};
