import { builtin } from "../../core/runtime.ts";
import type { Telemetry } from "../../core/telemetry_types.ts";
import { enterContext } from "../../core/context/context.ts";

/** The runtime and its version, such as `node 24.21.0`. Bun and Deno name a version of Node too. */
function runtimeName(versions: Record<string, string | undefined>): string {
  const name = ["deno", "bun"].find((each) => versions[each]) ?? "node";
  return `${name} ${versions[name]}`;
}

export function recordStart(telemetry: Telemetry, traced: string[]): void {
  const { pid, versions = {} } = builtin<NodeJS.Process>("process") ?? {};
  // A reload may be noticed inside a request, and is no part of it.
  enterContext(undefined, () => telemetry.emit({ kind: "process.start", pid, runtime: runtimeName(versions), traced }));
}
