/**
 * Traces a Next.js app from one line in its config: requests, calls, queries and errors, and in development the page.
 *
 * @module
 */

import { checkOption } from "../src/core/check_option.ts";
import { checkFrameworkOptions, type FrameworkOptions } from "../src/integrations/framework_options.ts";
import { extendConfig } from "../src/integrations/next/extend_config.ts";
import { callingProject } from "../src/integrations/next/host.ts";

export type { FrameworkOptions };

/**
 * Wraps the config in `next.config`. It takes an object, a function or a promise, and gives the same kind back, so
 * that other plugins can wrap it in turn.
 *
 * @example
 * ```ts
 * import { withAgentTelemetry } from "@x/agent-telemetry/next";
 *
 * export default withAgentTelemetry({ reactStrictMode: true });
 * ```
 */
export function withAgentTelemetry<
  Config extends object | ((phase: string, context: { defaultConfig: object }) => unknown),
>(
  nextConfig: Config = {} as Config,
  options: FrameworkOptions = {},
): Config {
  checkOption("nextConfig", nextConfig, Object(nextConfig) === nextConfig, "an object, a function or a promise");
  checkFrameworkOptions(options);
  const projectDir = callingProject();

  function wrap(config: unknown, phase?: string): unknown {
    if (typeof config === "function") return (given: string, ...rest: unknown[]) => wrap(config(given, ...rest), given);
    const { then } = Object(config);
    if (typeof then === "function") return then.call(config, (resolved: unknown) => wrap(resolved, phase));
    return extendConfig(config ?? {}, options, projectDir, phase);
  }
  return wrap(nextConfig) as Config;
}
