import type { BrowserSDKConfig } from "../../../browser/sdk_types.ts";

declare const process: { env: Record<string, string> };

/** The SDK's options, in the page. The wrapper has Next replace the variable's read by its text. */
export function readConfig(): BrowserSDKConfig {
  const source = process.env.AGENT_TELEMETRY_NEXT_PAGE;
  try {
    return JSON.parse(source);
  } catch {
    // Options with a function in them are no JSON.
    return Function(`return ${source}`)();
  }
}
