/** What the wrapper adds to a Next.js config. */

import { foldersUpFrom, nodePath, reading, readText, realPath } from "../../auto/app_files.ts";
import { autoDefaults } from "../../auto/defaults.ts";
import type { Foreign } from "../../auto/hook.ts";
import { isKnown } from "../../auto/libraries.ts";
import { readEnv } from "../../core/runtime.ts";
import { PACKAGE_NAME } from "../../core/version.ts";
import { warnOnce } from "../../core/warn.ts";
import { INGEST_PATH } from "../../instrument/inbound/request.ts";
import { toPath } from "../../source/frames.ts";
import { browserConfigSource, type FrameworkOptions } from "../framework_options.ts";
import { KNOWN_VERSIONS } from "./hook.ts";
import { findHost, type Host } from "./host.ts";
import type { IngestSettings } from "./page/serve_ingest.ts";
import { nextState } from "./shared_state.ts";
import { type ServerSettings, startServerSide } from "./start.ts";
import { unbundledPackages } from "./unbundled.ts";

const LOCK_FILES = ["package-lock.json", "pnpm-lock.yaml", "yarn.lock", "bun.lock", "bun.lockb"];

function pageLines(config: string, isEverywhere: boolean): string {
  const start = `import("${PACKAGE_NAME}/browser/sdk").then((sdk) => sdk.initBrowserSDK(${config}));`;
  return `add this line to instrumentation-client.ts (Next.js 15.3 or later):
  ${isEverywhere ? start : `if (process.env.NODE_ENV === "development") ${start}`}`;
}

const SERVER_LINES = `add these lines to instrumentation.ts:
  export async function register() {
    if (process.env.NEXT_RUNTIME === "nodejs") await import("${PACKAGE_NAME}/auto");
  }`;

/** A file beside this one, as Next takes it: from the project's folder. */
function entryFrom(projectDir: string, name: string): string {
  const file = toPath(import.meta.url).replace(/extend_config(?=\.\w+$)/, name);
  return `./${toPath(nodePath().relative(realPath(projectDir) ?? projectDir, file))}`;
}

/** Turbopack reads nothing outside its root, so a package that is linked from elsewhere would fail the build. */
function canBundleUs(config: Foreign, { next }: Host, projectDir: string): boolean {
  if (!readEnv("TURBOPACK")) return true;
  const hasLockFile = (folder: string): boolean => LOCK_FILES.some((name) => reading(`${folder}/${name}`, () => true));
  const root = config.turbopack?.root ?? config.outputFileTracingRoot ??
    foldersUpFrom(projectDir).findLast(hasLockFile);
  const roots = [root ?? projectDir, toPath(next.folder).split("/node_modules/")[0]];
  return roots.some((folder) => toPath(import.meta.url).startsWith(`${toPath(realPath(folder) ?? folder)}/`));
}

/** The ingest is open only where the page is traced, and sends to this server. */
function ingestFor(browser: FrameworkOptions["browser"]): IngestSettings | undefined {
  const { otlp, endpoint = otlp ? "" : INGEST_PATH, apiKey } = Object(browser);
  return browser && /^\/(?!\/)/.test(endpoint) ? { path: endpoint.split("?")[0], apiKey } : undefined;
}

function withEntry(config: Foreign, list: string, entry: string, env: Record<string, string>): Foreign {
  return { ...config, [list]: [...new Set([...config[list] ?? [], entry])], env: { ...config.env, ...env } };
}

function startsSdkItself(projectDir: string): boolean {
  const files = ["", "src/"].flatMap((
    folder,
  ) => [`${folder}instrumentation-client.ts`, `${folder}instrumentation-client.js`]);
  return files.some((file) => readText(`${projectDir}/${file}`)?.includes(PACKAGE_NAME));
}

function withPage(config: Foreign, options: FrameworkOptions, host: Host, projectDir: string): Foreign {
  const source = browserConfigSource(options, nextState().app ?? options.app ?? autoDefaults(projectDir).app);
  const { version } = host.next;
  if (!isKnown(version, ["16.3", "1000"])) {
    if (!startsSdkItself(projectDir)) {
      warnOnce(`Next.js ${version} has no hook for the page. To trace it, ${pageLines(source, !host.isDev)}`);
    }
    return config;
  }
  if (!canBundleUs(config, host, projectDir)) {
    warnOnce("the page is not traced: this package is linked from outside Turbopack's root. Install its tarball.");
    return config;
  }
  const entry = entryFrom(projectDir, host.isDev ? "page/dev_entry" : "page/build_entry");
  return withEntry(config, "instrumentationClientInject", entry, { AGENT_TELEMETRY_NEXT_PAGE: source });
}

function withBuiltInServer(config: Foreign, settings: ServerSettings, host: Host, projectDir: string): Foreign {
  const { version } = host.next;
  if (isKnown(version, ["16.5", "1000"]) && canBundleUs(config, host, projectDir)) {
    const env = { AGENT_TELEMETRY_NEXT_SERVER: JSON.stringify(settings) };
    return withEntry(config, "instrumentationInject", entryFrom(projectDir, "server/entry"), env);
  }
  if (config.output === "standalone") {
    warnOnce(`a standalone build of Next.js ${version} can't be traced from its config. To trace it, ${SERVER_LINES}`);
  }
  return config;
}

/** Starts the server's side if this process serves, and gives the config with what Next has to bundle. */
export function extendConfig(config: Foreign, given: FrameworkOptions, projectDir: string, phase?: string): Foreign {
  const host = findHost(phase);
  if (!host) return config;
  const { next: { version }, isServing, isDev } = host;
  if (!isKnown(version, KNOWN_VERSIONS)) {
    warnOnce(`Next.js ${version} is unknown here, so its requests have no routes or errors.`);
  }
  const options = { ...given, browser: given.browser ?? isDev };
  const settings = { isDev, app: options.app, logDir: options.logDir, ingest: ingestFor(options.browser) };
  if (isServing) startServerSide(settings, projectDir);
  if (isServing && !isDev) return config;

  const extended = options.browser ? withPage(config, options, host, projectDir) : config;
  // The dev server's hook does the rest itself, and an exported site has no server.
  if (isServing || config.output === "export") return extended;
  const serverExternalPackages = unbundledPackages(config, host.next, projectDir, autoDefaults(projectDir).skip);
  return withBuiltInServer({ ...extended, serverExternalPackages }, settings, host, projectDir);
}
