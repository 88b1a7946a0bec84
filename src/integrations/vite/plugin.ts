import { readEnv } from "../../core/runtime.ts";
import { browserConfigSource, type FrameworkOptions } from "../framework_options.ts";
import { traceDevServer } from "./dev_server.ts";
import { servePageIngest } from "./page_ingest.ts";
import { pageHooks } from "./page_script.ts";
import type { DevServer } from "./vite_types.ts";

/** Vitest reads the same config, and runs a dev server to compile its tests. */
export function isVitest(): boolean {
  return !!readEnv("VITEST");
}

export function createPlugin(options: FrameworkOptions): { name: string } {
  const tracesPage = options.browser !== false;
  let app: string | undefined;

  async function configureServer(server: DevServer): Promise<void> {
    const traced = traceDevServer(server, options);
    app = traced.app;
    if (tracesPage) servePageIngest(server, traced);
    await traced.tracing.ready;
  }

  const plugin = {
    name: "agent-telemetry",
    apply: (_config: unknown, { command, isPreview }: { command: string; isPreview?: boolean }) =>
      command === "serve" && !isPreview && !isVitest(),
    // Ahead of frameworks that answer every request in a middleware of their own.
    configureServer: { order: "pre", handler: configureServer },
    ...tracesPage && pageHooks(() => browserConfigSource(options, app)),
  };
  return plugin;
}
