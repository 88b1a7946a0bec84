/** What `run --auto` does in each process that the command starts, before that process's own code. */

import type * as Channels from "node:diagnostics_channel";
import { attempt } from "../core/attempt.ts";
import { builtin, isBun, isDeno, isPermitted, mayUseFolder, readEnv } from "../core/runtime.ts";
import type { Sink } from "../core/sink.ts";
import { watchForVite } from "../integrations/vite/without_plugin.ts";
import { keepReceiverFromWorkerd } from "../integrations/workers/dev/quiet_workerd.ts";
import { fileSink } from "../sinks/file_sink.ts";
import { autoDefaults } from "./defaults.ts";
import type { Foreign } from "./hook.ts";
import { roleOfProcess } from "./process_role.ts";
import type { Tracing, TracingSettings } from "./start_tracing.ts";
import { TOOLS } from "./tool_table.ts";
import { keepOutputWhole } from "./whole_output.ts";
import { traceWithDefaults } from "./with_defaults.ts";

/** What `run` writes into the preload itself, since a task runner may drop variables and Deno may forbid them. */
export interface PreloadConfig {
  env: { AGENT_TELEMETRY_DIR: string; AGENT_TELEMETRY_ROOT: string } & Record<string, string>;
  maxSize?: number;
}

const LISTENING = "tracing:net.server.listen:asyncEnd";

function trace({ env, maxSize }: PreloadConfig, settings: TracingSettings): Tracing | undefined {
  const read = (variable: string): string | undefined => readEnv(variable) ?? env[variable];
  // An app's own setting must not split the log.
  const logDir = env.AGENT_TELEMETRY_DIR;
  if (!mayUseFolder(logDir)) {
    console.error(
      `agent-telemetry: This Deno process is not traced, since it may not use the log. Add --allow-read --allow-write=${logDir}`,
    );
    return undefined;
  }
  return traceWithDefaults(settings, { sinks: [fileSink({ logDir, maxSize })] }, autoDefaults(undefined, read));
}

/** Calls `listener` once, when an HTTP server begins to listen on a port. Tools talk over plain sockets and pipes too. */
function onceServing(listener: () => void): void {
  const channels = builtin<typeof Channels>("diagnostics_channel")!;
  function onListening({ server }: Foreign): void {
    if (typeof server.setTimeout !== "function" || typeof server.address() === "string") return;
    channels.unsubscribe(LISTENING, onListening);
    attempt(listener);
  }
  channels.subscribe(LISTENING, onListening);
}

/** On Node all is in place when this returns. Bun and Deno wait for the promise. */
export function preload(config: PreloadConfig): Promise<void> | undefined {
  const process = builtin<NodeJS.Process>("process")!;
  const { env } = process;
  if (!isBun() && !isDeno()) attempt(() => keepOutputWhole(process));
  for (const [variable, value] of Object.entries(config.env)) {
    if (isPermitted({ name: "env", variable })) env[variable] ??= value;
  }
  const role = roleOfProcess(config.env.AGENT_TELEMETRY_ROOT);
  attempt(keepReceiverFromWorkerd);
  if (role.is === "bystander") return;
  const tool = role.is === "tool" && TOOLS.find(({ name }) => name === role.library?.name);
  if (!tool) attempt(watchForVite);
  if (role.is === "app") return trace(config, { startedBy: "run" })?.ready;

  const createSink = (): Sink => fileSink({ logDir: config.env.AGENT_TELEMETRY_DIR, maxSize: config.maxSize });
  if (tool) attempt(() => tool.prepare(role.library!, role.script, createSink));
  else onceServing(() => trace(config, { isDevServer: true }));
}
