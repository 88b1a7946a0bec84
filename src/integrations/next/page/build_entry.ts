/** A build bundles this into the page where `browser` asks for it, and runs it before it hydrates. */

import { initBrowserSDK } from "../../../../browser/sdk.ts";
import { readConfig } from "./read_config.ts";

try {
  initBrowserSDK(readConfig());
} catch (error) {
  // A throw here would keep the page from hydrating.
  console.warn("agent-telemetry: the page is not traced.", error);
}
