import type { Hook } from "../hook.ts";
import { consoleHook } from "./console.ts";
import { pinoHook } from "./pino.ts";
import { winstonHook } from "./winston.ts";

export const LOG_HOOKS: readonly Hook[] = [consoleHook, pinoHook, winstonHook];
