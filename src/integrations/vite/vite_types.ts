/** The parts of Vite that are used. They are spelled out so that the package needs no copy of Vite's types. */

import type { Foreign } from "../../auto/hook.ts";

export interface ViteModule {
  url: string;
  id: string | null;
  file: string | null;
  transformResult: { etag?: string; map: { mappings: string; sources?: string[] } | null } | null;
}

export interface ModuleGraph {
  urlToModuleMap: Map<string, ViteModule>;
  getModuleById(id: string): ViteModule | undefined;
  getModuleByEtag?(etag: string): ViteModule | undefined;
  getModulesByFile(file: string): Set<ViteModule> | undefined;
}

/** A place that Vite compiles for: the page, which is named `client`, or a server. */
export interface Environment {
  name: string;
  moduleGraph: ModuleGraph;
  pluginContainer: object;
  transformRequest(url: string): Promise<unknown>;
}

/** One middleware of Connect, on which Vite's server is built. */
export interface Layer {
  route: string;
  handle(request: Foreign, response: Foreign, next: (error?: unknown) => void): void;
}

export interface DevServer {
  config: {
    root: string;
    base: string;
    publicDir: string;
    cacheDir: string;
    configFile?: string;
    logger: object;
    plugins: readonly { name: string }[];
    server: { watch?: object | null };
  };
  middlewares: { stack: Layer[]; use(handle: Layer["handle"]): void };
  httpServer: object | null;
  watcher: { on(event: "all", listener: (event: string, file: string) => void): void };
  /** Since Vite 6. */
  environments?: Record<string, Environment>;
  moduleGraph: ModuleGraph;
  pluginContainer: object;
  transformRequest(url: string): Promise<unknown>;
  ssrRewriteStacktrace(stack: string): string;
}

/** Every environment, by its name. Vite 5 has one set of these parts for the page and the server alike. */
export function environmentsOf(server: DevServer): Record<string, Environment> {
  if (server.environments) return server.environments;
  const { moduleGraph, pluginContainer } = server;
  const transformRequest = (url: string): Promise<unknown> => server.transformRequest(url);
  return { client: { name: "client", moduleGraph, pluginContainer, transformRequest } };
}
