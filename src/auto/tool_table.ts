/** Programs that live in `node_modules` are tools, and are left alone, but for the ones listed here. */

import type { Library } from "./hook.ts";

/** What the preload of `run --auto` does in a process whose script belongs to a package. */
export interface Tool {
  /** The package's name. */
  name: string;
  /** Runs before the tool's own code, and may change `process.argv` and `process.env`. A throw is ignored. */
  prepare(tool: Library, script: string): void | Promise<void>;
}

export const TOOLS: readonly Tool[] = [];
