/**
 * The names of the SDK's options. They are loaded late, since no page needs them in order to start. This file imports
 * no code, which a bundler would have to split off from the SDK's first file.
 */

import type { BrowserSDKConfig } from "./sdk_types.ts";

/** By the option that holds them. */
const KNOWN = {
  "": "serviceName env serviceVersion apiKey endpoint otlp flushIntervalMs maxQueueSize requestTimeoutMs " +
    "instrumentGlobalFetch captureConsole debug validateSemanticMetrics vitals propagation replay",
  otlp: "endpoint headers",
  vitals: "enabled reportAllChanges",
  propagation: "enabled propagateTo headerName sessionHeaderName",
  replay: "enabled flushIntervalMs maxChunkBytes captureNetworkRecipes sessionStorageKey blockClass maskTextClass " +
    "maskAllInputs sampling",
};

const warned = new Set<string>();

function advice(name: string, known: string): string {
  // The Obtrace SDK has this option, so those who come from it are told what took its place.
  return name === "appId" ? 'Name the app with "serviceName".' : `Known are: ${known}.`;
}

/** Calls `warn` for each unknown option that it was not called for before. */
export function warnOfUnknownOptions(config: BrowserSDKConfig, warn: (message: string) => void): void {
  for (const [group, known] of Object.entries(KNOWN)) {
    const given = group ? config[group as keyof BrowserSDKConfig] : config;
    for (const key of Object.keys(given ?? {})) {
      const name = group ? `${group}.${key}` : key;
      if (known.split(" ").includes(key) || warned.has(name)) continue;
      warned.add(name);
      warn(`the option "${name}" is unknown, and ignored. ${advice(name, known)}`);
    }
  }
}
