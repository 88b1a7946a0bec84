import type { Hook } from "./hook.ts";
import { LOG_HOOKS } from "./logging/hooks.ts";

/** Every library and part of a runtime that `instrument` traces, in the order that they are set up in. */
export const HOOKS: readonly Hook[] = [...LOG_HOOKS];
