/** The options that the plugins for Vite and Next.js share. */

import { warnOfUnknownOptions } from "../browser/known_options.ts";
import type { BrowserSDKConfig } from "../browser/sdk_types.ts";
import { settingsFrom } from "../browser/settings.ts";
import { checkOption, checkTypes } from "../core/check_option.ts";
import { isObject } from "../core/records/record_fields.ts";
import { checkKnownOptions, warnOnce } from "../core/warn.ts";

/** The options of a framework's plugin. */
export interface FrameworkOptions {
  /** Each record's `app`. By default `AGENT_TELEMETRY_APP`, else the name in the nearest `package.json` or `deno.json`. */
  app?: string;
  /** The log's folder. By default `AGENT_TELEMETRY_DIR`, else `logs`. */
  logDir?: string;
  /** Whether the browser SDK runs in the page, or its options. By default it does in development. */
  browser?: boolean | BrowserSDKConfig;
}

export function checkFrameworkOptions(options: FrameworkOptions): void {
  checkOption("options", options, isObject(options), "an object");
  checkKnownOptions(options, "app logDir browser");
  checkTypes(options, "string", "app", "logDir");
  const { browser } = options;
  checkOption("browser", browser, typeof browser === "boolean" || isObject(browser), "a boolean or the SDK's options");
  // A wrong option of the SDK is refused in the terminal, where it is seen, rather than in the page.
  if (isObject(browser)) warnOfUnknownOptions(settingsFrom(browser), warnOnce);
}

function toSource(value: unknown): string {
  if (typeof value === "function") {
    const text = String(value);
    // A method, such as `propagateTo(url) {}`, is an expression only inside an object.
    return /^(?!function\b)\w+\s*\(/.test(text) ? `Object.values({ ${text} })[0]` : text;
  }
  if (!isObject(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}: ${toSource(member)}`);
  return `{ ${members.join(", ")} }`;
}

/**
 * The SDK's options as a JavaScript expression, for a page whose records carry the name `app`.
 * A function goes there as its text, so it can't use the variables around it.
 */
export function browserConfigSource({ browser }: FrameworkOptions, app: string | undefined): string {
  const config: BrowserSDKConfig = isObject(browser) ? browser : {};
  return toSource({ ...config, serviceName: config.serviceName ?? app });
}
