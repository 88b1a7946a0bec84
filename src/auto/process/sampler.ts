/** What the two ways of looking at a busy main thread have in common. */

import type { TraceContext } from "../../core/context/context.ts";

/** Where the main thread was for a part of a stall. */
export interface Sample {
  ms: number;
  /** The innermost line of the app's own source, and the function that it is in. */
  site?: string;
  functionName?: string;
  /** Whether a module was being loaded. */
  isLoading: boolean;
  /** The request that was being served, where the runtime can tell. */
  context?: TraceContext;
  request?: object;
}

export interface Sampler {
  /** Is called whenever the event loop is seen to turn. */
  beat(): void;
  /** Gives the samples of a stall that has just ended, at once if it can. Time spent asleep or idle has none. */
  collect(stalledMs: number, use: (samples: Sample[]) => void): void;
  stop(): void;
}
