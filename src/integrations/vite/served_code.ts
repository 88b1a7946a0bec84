/** Remembers the map of each version of the code that pages were given, since Vite keeps only the newest. */

import { nodePath } from "../../auto/app_files.ts";
import type { Foreign } from "../../auto/hook.ts";
import { patchFunction } from "../../auto/patch.ts";
import { attempt } from "../../core/attempt.ts";
import { setBounded } from "../../core/bounded_map.ts";
import { globalState } from "../../core/global_state.ts";
import { isAppCode } from "../../source/app_code.ts";
import { isAbsolutePath, toPath } from "../../source/frames.ts";
import { createPositionMap, type PositionMap } from "../../source/position_map.ts";
import type { MapFinder } from "../../source/source_maps.ts";
import { htmlMap } from "./html_map.ts";
import { aroundLayers } from "./layers.ts";
import { type DevServer, environmentsOf, type ViteModule } from "./vite_types.ts";

const MAX_URLS = 20_000;
const MAX_VERSIONS = 10;
const NO_SOURCE: PositionMap = () => undefined;

interface Version {
  /** When it was first served. */
  since: number;
  /** What tells it from the version before. */
  content: string;
  /** Few maps are ever needed, so each is decoded only then. */
  load(): PositionMap;
  map?: PositionMap;
}

/** By path and query. They outlast a restart of the dev server, as the pages' unsent records do. */
function versionsByUrl(): Map<string, Version[]> {
  return (globalState() as { viteServed?: Map<string, Version[]> }).viteServed ??= new Map();
}

function remember(url: string, content: string, load: () => PositionMap): void {
  const versions = versionsByUrl().get(url) ?? [];
  if (versions.at(-1)?.content !== content) versions.push({ since: Date.now(), content, load });
  setBounded(versionsByUrl(), url, versions.slice(-MAX_VERSIONS), MAX_URLS);
}

/** For code whose lines no plugin has moved. */
function unchanged(file: string): () => PositionMap {
  return () => (line, column) => ({ file, line, column });
}

function rememberModule(url: string, { file, transformResult }: ViteModule): void {
  if (!file || !isAbsolutePath(file)) return remember(url, "", () => NO_SOURCE);
  if (!isAppCode(file) || !transformResult!.map) return remember(url, "", unchanged(file));
  // The source's text is left behind, which is most of a map.
  const { mappings, sources = [] } = transformResult!.map;
  // A plugin that changes code and gives no map leaves Vite with an empty one.
  const payload = { version: 3, names: [], mappings, sources: sources.map((source) => source || file) };
  remember(url, mappings, () => createPositionMap(payload, nodePath().dirname(file)));
}

export interface ServedCode {
  /** Finds the maps of the code that pages had at a time. It reads no file, so a forged frame leads nowhere. */
  finderAt(time: number): MapFinder;
  /** When a module last failed to be served. */
  failedAt(): number;
}

export function watchServedCode(server: DevServer): ServedCode {
  const { root, base, publicDir } = server.config;
  const { moduleGraph } = environmentsOf(server).client;
  const withoutBase = (path: string): string => path.startsWith(base) ? path.slice(base.length - 1) : path;
  let failedAt = 0;

  function moduleOf(request: Foreign, response: Foreign): ViteModule | undefined {
    const etag = response.getHeader("etag") ?? request.headers["if-none-match"];
    // Two files can compile to the same code, so the URL comes first.
    const byPath = moduleGraph.urlToModuleMap.get(decodeURI(withoutBase(request.originalUrl)).split("?")[0]);
    return byPath && byPath.transformResult?.etag === etag ? byPath : moduleGraph.getModuleByEtag?.(etag);
  }

  function noteModule(request: Foreign, response: Foreign): void {
    if (response.statusCode >= 500) failedAt = Date.now();
    const module = response.statusCode < 400 && moduleOf(request, response);
    if (module && module.transformResult) rememberModule(request.originalUrl, module);
  }

  function notePublicFile(request: Foreign): void {
    const path = toPath(request.originalUrl);
    if (/\.m?js$/.test(path)) remember(path, "", unchanged(publicDir + decodeURI(withoutBase(path))));
  }

  /** Calls `note` as one of these middlewares answers. An edit can't come between that and Vite's reading its graph. */
  function onAnswerBy(names: RegExp, note: (request: Foreign, response: Foreign) => void): void {
    aroundLayers(server, names, (call, [request, response, next]) => {
      const unpatch = patchFunction(response, "end", (end) => {
        note(request, response);
        return end();
      });
      return call([request, response, (error?: unknown) => {
        unpatch?.();
        if (error) failedAt = Date.now();
        next(error);
      }]);
    });
  }

  onAnswerBy(/^vite(Cached)?TransformMiddleware$/, noteModule);
  onAnswerBy(/^viteServePublicMiddleware$/, notePublicFile);
  patchFunction(server, "transformIndexHtml", (call, [url, written, pageUrl = url]) => {
    const transforming = call();
    transforming.then((served: string) => {
      // A server that renders its own pages passes their URL here, and goes on to change the text.
      const load = /\.html$/.test(url) ? () => htmlMap(root + decodeURI(url), written, served) : () => NO_SOURCE;
      remember(toPath(pageUrl), written, load);
    }).catch(() => {});
    return transforming;
  });

  function findMap(file: string, time: number): ReturnType<MapFinder> {
    const [, path, query] = /^https?:\/\/[^/]+([^?#]*)(?:\?([^#]*))?/.exec(file) ?? [];
    if (!path) return undefined;
    const module = moduleGraph.urlToModuleMap.get(withoutBase(attempt(() => decodeURI(path)) ?? path));
    const isModule = !!module && !path.endsWith(".html");
    // The page has encoded a module's query. That of a page or a public file makes no other version of it.
    const exact = versionsByUrl().get(query ? `${path}?${attempt(() => decodeURIComponent(query))}` : path);
    const versions = exact ?? (isModule ? undefined : versionsByUrl().get(path));
    // A module that an earlier process served has lines that nobody knows any more.
    if (!versions) return isModule || /^t%3D\d+/.test(query) ? NO_SOURCE : undefined;
    const version = versions.findLast(({ since }) => since <= time) ?? versions[0];
    return version.map ??= attempt(version.load) ?? NO_SOURCE;
  }

  return { finderAt: (time) => (file) => findMap(file, time), failedAt: () => failedAt };
}
