/** The hooks that put the browser SDK into every page. */

import type * as Url from "node:url";
import { reading } from "../../auto/app_files.ts";
import { builtin } from "../../core/runtime.ts";
import { INGEST_PATH } from "../../instrument/inbound/request.ts";

const PAGE_MODULE = "/@agent-telemetry/page";
const EARLY_SCRIPT = "/@agent-telemetry/early.js";
/** A module waits for the whole document, so this keeps the errors of classic scripts for it. */
const KEEP_EARLY_ERRORS = `{
  const page = (globalThis[Symbol.for("agent-telemetry")] ??= {}).page ??= {};
  page.earlyErrors = [];
  addEventListener("error", (event) => page.earlyErrors?.length < 100 && page.earlyErrors.push(event));
}`;
const SVELTEKIT_CLIENT = /\/kit\/src\/runtime\/client\/client\.js(\?|$)/;
/** SvelteKit catches the errors of a navigation, and the app's own `handleError` may print nothing. */
const NOTE_SVELTEKIT_ERRORS = `
{
  const handle = handle_error;
  handle_error = (error, ...rest) => {
    globalThis[Symbol.for("agent-telemetry")]?.page?.noteCaught?.(error);
    return handle(error, ...rest);
  };
}`;
const VITE_CLIENT = /\/vite\/dist\/client\/client\.mjs(\?|$)/;

/**
 * The SDK is imported by its path, and served as it is. That works wherever the package is installed, and keeps it
 * from Vite's dependency optimizer, whose files can go stale and fail whatever imports them.
 */
function devPagePath(): string {
  const url = import.meta.url.replace(/vite\/page_script(\.[jt]s)(\?.*)?$/, "dev_page$1");
  return builtin<typeof Url>("url")!.fileURLToPath(url).replaceAll("\\", "/");
}

/** `configSource` gives the SDK's options as an expression. */
export function pageHooks(configSource: () => string): object {
  let base = "/";
  let hasOwnHtml = false;

  return {
    configResolved(config: { root: string; base: string; appType: string }) {
      base = config.base;
      hasOwnHtml = config.appType === "custom" || !reading(`${config.root}/index.html`, () => true);
    },
    resolveId: (id: string) => id === PAGE_MODULE || id === EARLY_SCRIPT ? id : undefined,
    load(id: string) {
      if (id === EARLY_SCRIPT) return KEEP_EARLY_ERRORS;
      if (id !== PAGE_MODULE) return undefined;
      // A page of another server, such as Rails, loads its modules from Vite's origin and sends there too.
      return `import { startDevPage } from ${JSON.stringify(devPagePath())};
        const { origin } = new URL(import.meta.url);
        startDevPage(${configSource()}, origin + ${JSON.stringify(base + INGEST_PATH.slice(1))});`;
    },
    transformIndexHtml: {
      // Any sooner, the tags would move the lines in Vite's own maps of inline modules.
      order: "post",
      handler: () =>
        [{ src: base + EARLY_SCRIPT.slice(1) }, { type: "module", src: base + PAGE_MODULE.slice(1) }].map((attrs) => ({
          tag: "script",
          attrs,
          injectTo: "head-prepend",
        })),
    },
    // Frameworks write their own HTML, but every page loads Vite's client ahead of the app.
    transform(code: string, id: string) {
      if (SVELTEKIT_CLIENT.test(id) && /^(export )?(async )?function handle_error\(/m.test(code)) {
        return { code: code + NOTE_SVELTEKIT_ERRORS, map: null };
      }
      if (!VITE_CLIENT.test(id)) return undefined;
      // Where the tag above is the usual way in, the client must not depend on the SDK's loading.
      const line = hasOwnHtml ? `import "${PAGE_MODULE}";` : `import("${PAGE_MODULE}").catch(() => {});`;
      return { code: `${code}\n${line}\n`, map: null };
    },
  };
}
