/** Nuxt 3 and 4. Vite compiles their pages, but Nitro answers the requests, in a thread of its own. */

import type * as Url from "node:url";
import { autoDefaults } from "../../auto/defaults.ts";
import type { Foreign } from "../../auto/hook.ts";
import { consoleHook } from "../../auto/logging/console.ts";
import { resolveOptions } from "../../auto/options.ts";
import { ownFile } from "../../auto/own_file.ts";
import { patchFunction } from "../../auto/patch.ts";
import { traceWithDefaults } from "../../auto/with_defaults.ts";
import { attempt } from "../../core/attempt.ts";
import { builtin } from "../../core/runtime.ts";
import { currentRequest, type InboundRequest } from "../../instrument/inbound/request.ts";
import { type FrameworkModule, publishWrappers, wrapFunction } from "./framework_module.ts";
import { nameTraceToPage, sortRequest } from "./requests.ts";
import { noteServerError, skipPrintedErrors } from "./server_error.ts";

const NITRO_PLUGIN = "#agent-telemetry";

interface ThreadSettings {
  app: string | undefined;
  logDir: string | undefined;
}

/** The entry runs again after each edit, and each page is then compiled as it is first asked for. */
function traceEntry(createApp: Foreign): Foreign {
  const compiled = new Set<string | undefined>();

  function notePage(request: InboundRequest, { nuxt }: Foreign): void {
    const route = nuxt.$router?.currentRoute.value.matched.at(-1)?.path.replaceAll("()", "");
    // An error page is rendered inside the request that failed.
    request.route ??= route;
    if (!compiled.has(route)) request.span.startedAt = performance.now();
    compiled.add(route);
  }

  return wrapFunction(createApp, (call, [ssrContext]) => {
    const request = currentRequest();
    const creating = call();
    // The router has found and loaded the page once the app's plugins have run.
    if (request) creating.then(() => notePage(request, ssrContext)).catch(() => {});
    return creating;
  });
}

export const NUXT: FrameworkModule = {
  name: "nuxt-entry",
  file: /\/nuxt\/dist\/app\/entry\.js(\?|$)/,
  declares: /^let entry;/m,
  target: "entry",
  wrap: traceEntry,
};

/** The Nitro of the Nuxt that runs in this process, if any. Nuxt keeps itself where its modules can find it. */
export function runningNitro(): Foreign {
  const nitro = attempt(() => (globalThis as Foreign).__unctx__?.get("nuxt").tryUse()?._nitro);
  return nitro?.options.dev && (nitro.meta?.majorVersion ?? 2) === 2 ? nitro : undefined;
}

/** Has Nitro's thread call {@link traceNitroThread} as it starts. Nitro builds its server after Vite has made its own. */
export function addNitroPlugin({ options }: Foreign, settings: ThreadSettings): void {
  const url = builtin<typeof Url>("url")!.pathToFileURL(ownFile("src/integrations/vite/nuxt.ts")).href;
  // The specifier is no literal, so that Nitro does not bundle us.
  options.virtual[NITRO_PLUGIN] = `const url = String(${JSON.stringify(url)});
    const start = ({ traceNitroThread }) => traceNitroThread(${JSON.stringify(settings)});
    export default await import(url).then(start).catch(() => () => {});`;
  if (!options.plugins.includes(NITRO_PLUGIN)) options.plugins.unshift(NITRO_PLUGIN);
}

function noteRoute({ context, node }: Foreign): void {
  const request = currentRequest();
  const pattern = context.matchedRoute?.path;
  // The pages are one route to Nitro. A `$fetch` of the app's own endpoint is handled inside the page's request.
  if (request && pattern && pattern !== "/**" && !node.req.__unenv__) request.route ??= pattern;
}

function noteError(error: Foreign, { event }: Foreign = {}): void {
  const request = currentRequest();
  if (!request || !event) return;
  noteRoute(event);
  // H3 wraps what a handler throws, and gives it a status.
  if (!(error.statusCode < 500)) noteServerError(request, error.cause instanceof Error ? error.cause : error);
}

/** Runs in Nitro's thread. It starts tracing there, and resolves to a plugin for Nitro. */
export async function traceNitroThread({ app, logDir }: ThreadSettings): Promise<(nitroApp: Foreign) => void> {
  const defaults = { ...autoDefaults(), app };
  const { telemetry, ready } = traceWithDefaults({ isDevServer: true }, { logDir }, defaults);
  await ready;
  publishWrappers([NUXT]);
  skipPrintedErrors();
  return ({ hooks }) => {
    // A later plugin of Nuxt's replaces the console's methods, without calling those that it found.
    const tools = { options: resolveOptions({ telemetry }), patch: patchFunction };
    if (!defaults.skip.includes("console")) queueMicrotask(() => attempt(() => consoleHook.setUp(tools as Foreign)));
    hooks.hook("request", ({ node: { req, res } }: Foreign) =>
      void attempt(() => {
        sortRequest(req, res);
        nameTraceToPage(req, res);
      }));
    hooks.hook("beforeResponse", (event: Foreign) => void attempt(() => noteRoute(event)));
    hooks.hook("error", (error: unknown, context: unknown) => void attempt(() => noteError(error, context)));
  };
}
