/** Follows an app from its start until it listens on a port, and through hot reloads. */

import { attempt } from "../../core/attempt.ts";
import { builtin, isBun, isDeno } from "../../core/runtime.ts";
import type { Foreign, HookTools } from "../hook.ts";

/** An app that has not listened by now is no server, and counts as started. */
const LONGEST_START_MS = 10_000;

export interface Lifecycle {
  /** Whether the app is still loading its modules and setting itself up. */
  isStarting(): boolean;
  /** Calls `listener` each time that a server begins to listen. */
  onListen(listener: () => void): void;
  /** Calls `listener` each time that the runtime swaps the app's code within this process. */
  onReload(listener: () => void): void;
}

export function isBunHot(): boolean {
  return isBun() && builtin<NodeJS.Process>("process")!.execArgv.includes("--hot");
}

function watchReloads({ onStop }: HookTools, isStarting: () => boolean, onReload: () => void): void {
  if (isDeno()) {
    addEventListener("hmr", onReload);
    onStop(() => removeEventListener("hmr", onReload));
  }
  if (!isBunHot()) return;
  // Bun resolves the main script anew for each reload. A preload sees the first time too, which is no reload.
  const { Bun } = globalThis as Foreign;
  let isFirst = true;
  let isOn = true;
  function noteResolve({ importer }: { importer: string }): void {
    if (importer !== "bun:main") return;
    if (isOn && !(isFirst && isStarting())) attempt(onReload);
    isFirst = false;
  }
  const filter = new RegExp(`^${Bun.main.replace(/[^\w/-]/g, "\\$&")}$`);
  Bun.plugin({ name: "agent-telemetry", setup: (build: Foreign) => void build.onResolve({ filter }, noteResolve) });
  onStop(() => isOn = false);
}

export function watchLifecycle(tools: HookTools, isListening: boolean): Lifecycle {
  const listenListeners: (() => void)[] = [];
  const reloadListeners: (() => void)[] = [];
  let startedAt = performance.now();
  const isStarting = (): boolean => !isListening && performance.now() - startedAt < LONGEST_START_MS;

  function noteListening(): void {
    isListening = true;
    for (const listener of listenListeners) attempt(listener);
  }

  tools.subscribe("tracing:net.server.listen:asyncEnd", noteListening);
  for (const runtime of ["Deno", "Bun"]) {
    tools.patch((globalThis as Foreign)[runtime], "serve", (call) => {
      const server = call();
      noteListening();
      return server;
    });
  }
  attempt(() =>
    watchReloads(tools, isStarting, () => {
      // Bun runs all of the app again, and Deno only swaps functions.
      isListening &&= isDeno();
      startedAt = performance.now();
      for (const listener of reloadListeners) attempt(listener);
    })
  );

  return {
    isStarting,
    onListen: (listener) => void listenListeners.push(listener),
    onReload: (listener) => void reloadListeners.push(listener),
  };
}
