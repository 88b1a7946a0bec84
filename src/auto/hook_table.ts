import { nextHook } from "../integrations/next/hook.ts";
import { CLIENT_HOOKS } from "./clients/hooks.ts";
import { DATABASE_HOOKS } from "./databases/hooks.ts";
import type { Hook } from "./hook.ts";
import { LOG_HOOKS } from "./logging/hooks.ts";
import { SERVER_HOOKS } from "./servers/hooks.ts";

/** Every library and part of a runtime that `instrument` traces, in the order that they are set up in. */
export const HOOKS: readonly Hook[] = [...SERVER_HOOKS, ...CLIENT_HOOKS, ...DATABASE_HOOKS, ...LOG_HOOKS, nextHook];
