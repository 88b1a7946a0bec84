/** What the hook learns and the wrapper needs. Under `run --auto` they are two copies of the package. */

import { globalState } from "../../core/global_state.ts";
import { describeError } from "../../core/records/exception.ts";
import { redactText } from "../../core/serialize/redact.ts";

export interface NextState {
  /** Whether `withAgentTelemetry` is in the config. */
  hasWrapper?: boolean;
  /** The name on the server's records, once the wrapper has run. */
  app?: string;
  /** The absolute path of the build's folder, once a request has been served. */
  distDir?: string;
  /** The project's folder, in a dev server only. */
  devDir?: string;
  /** When a source file last changed, as `Date.now()` has it. */
  editedAt?: number;
  /** When and where the server's latest errors were thrown, by {@link errorKey}. */
  serverErrors: Map<string, { at: number; site: string | undefined }>;
}

export const MAX_REMEMBERED = 200;

export function nextState(): NextState {
  return (globalState() as { next?: NextState }).next ??= { serverErrors: new Map() };
}

/** All that the page's copy of an error still shares with the server's. The page has redacted its copy. */
export function errorKey(error: unknown): string {
  return redactText(describeError(error).message ?? "").slice(0, 100);
}
