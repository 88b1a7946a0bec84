import { withConsoleMuted } from "../../core/warn.ts";
import type { Hook } from "../hook.ts";
import { CONSOLE_LEVELS, type ConsoleMethod, consoleRecord } from "./console_record.ts";
import { emitLog } from "./emit_log.ts";

export const consoleHook: Hook = {
  name: "console",
  setUp({ options, patch }) {
    for (const method of Object.keys(CONSOLE_LEVELS) as ConsoleMethod[]) {
      patch(console, method, (call, args) => {
        const record = consoleRecord(method, args);
        if (record) emitLog(options, record);
        // An earlier wrapper of this method may pass the call on to another.
        return withConsoleMuted(call);
      });
    }
  },
};
