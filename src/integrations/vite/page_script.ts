/** The hooks that put the browser SDK into every page. */

import type * as Url from "node:url";
import { builtin } from "../../core/runtime.ts";
import { INGEST_PATH } from "../../instrument/inbound/request.ts";

const PAGE_MODULE = "/@agent-telemetry/page";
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
  let isCustomApp = false;

  return {
    configResolved(config: { base: string; appType: string }) {
      base = config.base;
      isCustomApp = config.appType === "custom";
    },
    resolveId: (id: string) => id === PAGE_MODULE ? id : undefined,
    load(id: string) {
      if (id !== PAGE_MODULE) return undefined;
      // A page of another server, such as Rails, loads its modules from Vite's origin and sends there too.
      return `import { startDevPage } from ${JSON.stringify(devPagePath())};
        const { origin } = new URL(import.meta.url);
        startDevPage(${configSource()}, origin + ${JSON.stringify(base + INGEST_PATH.slice(1))});`;
    },
    transformIndexHtml: {
      order: "pre",
      handler: () => [{ tag: "script", attrs: { type: "module", src: PAGE_MODULE }, injectTo: "head-prepend" }],
    },
    // Frameworks write their own HTML, but every page loads Vite's client ahead of the app.
    transform(code: string, id: string) {
      if (!VITE_CLIENT.test(id)) return undefined;
      // Where the tag above is the usual way in, the client must not depend on the SDK's loading.
      const line = isCustomApp ? `import "${PAGE_MODULE}";` : `import("${PAGE_MODULE}").catch(() => {});`;
      return { code: `${code}\n${line}\n`, map: null };
    },
  };
}
