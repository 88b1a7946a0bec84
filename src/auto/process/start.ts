/** Writes `process.start`, once for each start of an app. It moves the line between old faults and new ones. */

import { attempt } from "../../core/attempt.ts";
import { enterContext } from "../../core/context/context.ts";
import { builtin, isPermitted, readEnv } from "../../core/runtime.ts";
import type { Telemetry } from "../../core/telemetry_types.ts";
import type { HookTools } from "../hook.ts";
import type { Lifecycle } from "./lifecycle.ts";

/** Holds the id of the traced process, for its children to inherit. */
export const PARENT_VARIABLE = "AGENT_TELEMETRY_PARENT";

/** The runtime and its version, such as `node 24.21.0`. Bun and Deno name a version of Node too. */
function runtimeName(versions: Record<string, string | undefined>): string {
  const name = ["deno", "bun"].find((each) => versions[each]) ?? "node";
  return `${name} ${versions[name]}`;
}

export function recordStart(telemetry: Telemetry, traced: string[]): void {
  const { pid, versions = {} } = builtin<NodeJS.Process>("process") ?? {};
  // A reload may be noticed inside a request, and is no part of it.
  enterContext(undefined, () => telemetry.emit({ kind: "process.start", pid, runtime: runtimeName(versions), traced }));
  // A watcher may end the process at any moment, and `run` looks for this record.
  attempt(() => telemetry.flush());
}

/**
 * Calls `record` for this start and for each hot reload. A cluster's worker and a helper that the app started are no
 * start of the app. A child that listens on a port of its own is one: its parent is then a launcher.
 */
export function watchStarts(tools: HookTools, lifecycle: Lifecycle, record: () => void, isListening: boolean): void {
  const process = builtin<NodeJS.Process>("process")!;
  const parent = readEnv(PARENT_VARIABLE);
  // Deno and Bun restart an app under the same id.
  const isChild = parent !== undefined && parent !== String(process.pid);
  if (isChild && process.send && builtin<{ isWorker: boolean }>("cluster")?.isWorker) return;

  let hasRecorded = !isChild || isListening;
  if (hasRecorded) record();
  lifecycle.onListen(() => {
    if (!hasRecorded) record();
    hasRecorded = true;
  });
  lifecycle.onReload(() => hasRecorded && record());

  if (isChild || !isPermitted({ name: "env", variable: PARENT_VARIABLE })) return;
  process.env[PARENT_VARIABLE] = String(process.pid);
  tools.onStop(() => delete process.env[PARENT_VARIABLE]);
}
