/** The names of the SDK's options. They are loaded late, since no page needs them in order to start. */

import { checkKnownOptions, warnOnce } from "../core/warn.ts";
import type { BrowserSDKConfig } from "./sdk_types.ts";

const TOP_LEVEL = "serviceName env serviceVersion apiKey endpoint otlp flushIntervalMs maxQueueSize requestTimeoutMs " +
  "instrumentGlobalFetch captureConsole debug validateSemanticMetrics vitals propagation replay";
const REPLAY = "enabled flushIntervalMs maxChunkBytes captureNetworkRecipes sessionStorageKey blockClass " +
  "maskTextClass maskAllInputs sampling";

export function warnOfUnknownOptions({ appId, ...config }: BrowserSDKConfig & { appId?: unknown }): void {
  // The Obtrace SDK has this option, so those who come from it are told what took its place.
  if (appId !== undefined) warnOnce('the option "appId" is unknown, and ignored. Name the app with "serviceName".');
  checkKnownOptions(config, TOP_LEVEL);
  checkKnownOptions(config.otlp, "endpoint headers");
  checkKnownOptions(config.vitals, "enabled reportAllChanges");
  checkKnownOptions(config.propagation, "enabled propagateTo headerName sessionHeaderName");
  checkKnownOptions(config.replay, REPLAY);
}
