/** What the hook learns and the wrapper needs. Under `run --auto` they are two copies of the package. */

import { globalState } from "../../core/global_state.ts";

export interface NextState {
  /** Whether `withAgentTelemetry` is in the config. */
  hasWrapper?: boolean;
  /** The absolute path of the build's folder, once a request has been served. */
  distDir?: string;
  /** When a source file last changed, as `Date.now()` has it. */
  editedAt?: number;
  /** When the server recorded each error, by {@link errorKey}. */
  serverErrors: Map<string, number>;
  /** The traces of the page loads that waited for the compiler. */
  heldUpLoads: Map<string, true>;
}

export const MAX_REMEMBERED = 200;

export function nextState(): NextState {
  return (globalState() as { next?: NextState }).next ??= { serverErrors: new Map(), heldUpLoads: new Map() };
}

/** All that the page's copy of an error still shares with the server's. */
export function errorKey({ message }: { message?: unknown }): string {
  return String(message).slice(0, 100);
}
