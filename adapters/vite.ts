/**
 * A plugin for Vite's dev server. It traces the page and whatever server runs inside Vite. A build gains nothing.
 *
 * @module
 */

import { checkFrameworkOptions, type FrameworkOptions } from "../src/integrations/framework_options.ts";
import { createPlugin } from "../src/integrations/vite/plugin.ts";

export type { FrameworkOptions };
export type {
  BrowserOtlpOptions,
  BrowserSDKConfig,
  PropagationOptions,
  ReplayOptions,
  ReplaySampling,
  VitalsOptions,
} from "../src/browser/sdk_types.ts";

/** An entry for `plugins` in Vite's config. */
export interface VitePlugin {
  /** The name that Vite shows in its messages. */
  name: string;
}

/**
 * Starts the browser SDK in the page, takes its records, and maps every frame to the source. It does nothing in a
 * build, in `vite preview` and under Vitest. A wrong option is refused here, by name.
 *
 * @example
 * ```ts
 * import { agentTelemetry } from "@x/agent-telemetry/vite";
 *
 * export default { plugins: [agentTelemetry()] };
 * ```
 */
export function agentTelemetry(options: FrameworkOptions = {}): VitePlugin {
  checkFrameworkOptions(options);
  return createPlugin(options);
}
