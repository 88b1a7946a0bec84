/** NestJS's own logger, which writes to the standard streams and so passes the console by. */

import { withConsoleMuted } from "../../core/warn.ts";
import type { Foreign, HookTools } from "../hook.ts";
import { type ConsoleMethod, consoleRecord } from "./console_record.ts";
import { emitLog } from "./emit_log.ts";

const METHODS: Record<string, ConsoleMethod> = {
  verbose: "debug",
  debug: "debug",
  log: "log",
  warn: "warn",
  error: "error",
  fatal: "error",
};

export function hookNestLogger({ options, patch }: HookTools, { prototype }: Foreign): void {
  if (options.skip.has("nest") || !prototype.printMessages) return;
  for (const [name, method] of Object.entries(METHODS)) {
    patch(prototype, name, (call, args, logger) => {
      const given = args.filter((value) => value !== undefined);
      // A last string names the class that logs, unless it is a stack.
      const hasContext = given.length > 1 && typeof given.at(-1) === "string" && !given.at(-1).includes("\n");
      const context = hasContext ? given.pop() : logger.context;
      const record = logger.isLevelEnabled(name) && consoleRecord(method, given);
      if (record) {
        emitLog(options, { ...record, ...name === "fatal" && { level: name }, ...context && { attrs: { context } } });
      }
      return withConsoleMuted(call);
    });
  }
}
