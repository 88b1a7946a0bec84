/** Programs that live in `node_modules` are tools, and are traced only once they serve HTTP. Those listed here never are. */

import type { Sink } from "../core/sink.ts";
import { wranglerTool } from "../integrations/workers/dev/wrangler_tool.ts";
import type { Library } from "./hook.ts";

/** What the preload of `run --auto` does in a process whose script belongs to a package. */
export interface Tool {
  /** The package's name. */
  name: string;
  /** The modules of ours that it reaches by `ownFile`, which `run` then puts on disk. */
  files?: readonly string[];
  /** Runs before the tool's own code, and may change `process.argv` and `process.env`. A throw is ignored. */
  prepare(tool: Library, script: string, createSink: () => Sink): void;
}

export const TOOLS: readonly Tool[] = [wranglerTool];
