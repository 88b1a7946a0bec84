/**
 * The browser SDK: requests, the page's load, clicks, routes, Web Vitals, errors, the console and a replay.
 *
 * @module
 */

import { hasPage, pageState } from "../src/browser/page_state.ts";
import type { BrowserSDK, BrowserSDKConfig } from "../src/browser/sdk_types.ts";
import { settingsFrom } from "../src/browser/settings.ts";
import { idleSdk, startSdk } from "../src/browser/start_sdk.ts";

export type * from "../src/browser/sdk_types.ts";
export type { Started } from "../src/core/context/context.ts";
export type { Attrs, LogLevel } from "../src/core/records/records.ts";
export type { RecordOptions, Span } from "../src/core/telemetry_types.ts";
export type { FetchFn } from "../src/instrument/outbound/fetch_arguments.ts";

/**
 * Starts capturing. While an SDK is running, a second call returns that one. On a server it does nothing.
 * A wrong option is refused here, by name.
 *
 * @example
 * ```ts
 * import { initBrowserSDK } from "@x/agent-telemetry/browser/sdk";
 *
 * const telemetry = initBrowserSDK({ serviceName: "shop-web" });
 * telemetry.log("info", "cart.opened", { attrs: { items: 3 } });
 * ```
 */
export function initBrowserSDK(config: BrowserSDKConfig = {}): BrowserSDK {
  const page = pageState();
  const settings = settingsFrom(page.takeOver?.(config) ?? config);
  return hasPage() ? page.sdk ??= startSdk(settings) : idleSdk();
}
