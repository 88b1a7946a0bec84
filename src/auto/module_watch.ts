/**
 * Reaches a file of a library, in the copy that the app uses.
 *
 * A CommonJS file is seen as it loads, so an app pays nothing for a library that it doesn't use, and the order of
 * loading stays the app's own. An ES module is imported ahead of the app, because loader hooks are missing on Node 20
 * and break apps on Deno. Bun shows neither kind as it loads, but lets a plugin add a last line to the file.
 */

import type * as Url from "node:url";
import { attempt } from "../core/attempt.ts";
import { builtin, isBun, isDeno, isPermitted } from "../core/runtime.ts";
import { foldersUpFrom, manifestIn, nodePath, reading, readText } from "./app_files.ts";
import type { Foreign, KnownVersions, Library, UseExports } from "./hook.ts";
import { type FindLibraries, isKnown, libraryIn } from "./libraries.ts";
import { patchFunction } from "./patch.ts";

/** A file that a hook wants. */
export interface WantedFile {
  name: string;
  versions: KnownVersions;
  /** Its path inside the package, with forward slashes. */
  file: string;
  use: UseExports;
}

export interface ModuleWatch {
  /** Resolves once the copies that have to be loaded ahead of the app are. */
  watch(wanted: WantedFile): Promise<void>;
  /** Loads every installed copy now. */
  load(wanted: WantedFile): Promise<void>;
  stop(): void;
}

/** Older versions take whatever a plugin gives for an ES module. */
const BUN_WITH_COMMONJS_PLUGINS: KnownVersions = ["1.5", "1000"];
const ANNOUNCE = "agent-telemetry.loaded";

/** Bundlers must leave this import alone, since its specifier is the app's. */
export function importUnbundled(specifier: string): Promise<Foreign> {
  return import(/* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ specifier);
}

function isEsModule(path: string): boolean {
  if (/\.[cm]js$/.test(path)) return path.endsWith(".mjs");
  for (const folder of foldersUpFrom(nodePath().dirname(path))) {
    const manifest = manifestIn(folder);
    if (manifest) return manifest.type === "module";
  }
  return false;
}

/** The line that hands a file's exports to us once the file has run. */
function announcement(path: string): string {
  const call = (exports: string) => `globalThis[Symbol.for("${ANNOUNCE}")]?.(${JSON.stringify(path)}, ${exports});`;
  if (!isEsModule(path)) return `\n;${call("module.exports")}`;
  return `\n;import * as __ownExports from ${JSON.stringify(path)};${call("__ownExports")}`;
}

/** `isAheadOfApp` says that none of the app's files has been read yet, as in a preload. */
export function watchModules(find: FindLibraries, isAheadOfApp: boolean): ModuleWatch {
  const Module = builtin<Foreign>("module");
  const { Bun } = globalThis as Foreign;
  const hasPlugins = isBun() && isKnown(Bun.version, BUN_WITH_COMMONJS_PLUGINS);
  const isWindows = nodePath().sep === "\\";
  const watched: WantedFile[] = [];
  const handedOver = new WeakMap<WantedFile, WeakSet<object>>();
  let isStopped = false;

  function handOver(wanted: WantedFile, exports: Foreign, library: Library): void {
    const seen = handedOver.get(wanted) ?? new WeakSet();
    if (isStopped || Object(exports) !== exports || seen.has(exports)) return;
    handedOver.set(wanted, seen.add(exports));
    attempt(() => wanted.use(exports, library));
  }

  /** The library that `path` is the wanted file of. The folder's name says nothing, since each installer has its own. */
  function libraryOf(path: string, { name, file, versions }: WantedFile): Library | undefined {
    if (!path.endsWith(isWindows ? `\\${file.replaceAll("/", "\\")}` : `/${file}`)) return undefined;
    const library = libraryIn(path.slice(0, -file.length - 1), name);
    return library && isKnown(library.version, versions) ? library : undefined;
  }

  function noteLoaded(path: string, exports: Foreign, among = watched): void {
    for (const wanted of among) {
      const library = libraryOf(path, wanted);
      if (library) handOver(wanted, exports, library);
    }
  }

  async function loadCopy(wanted: WantedFile, library: Library, mayRequire: boolean): Promise<void> {
    const path = nodePath().join(library.folder, wanted.file);
    if (!isKnown(library.version, wanted.versions) || !reading(path, () => true)) return;
    if (isEsModule(path)) {
      // Node does not wait for a preload that it requires.
      const mustBeAtOnce = isAheadOfApp && !mayRequire && !isDeno();
      if (mustBeAtOnce) return handOver(wanted, Module.createRequire(path)(path), library);
      handOver(wanted, await importUnbundled(builtin<typeof Url>("url")!.pathToFileURL(path).href), library);
    } else if (mayRequire) {
      const require = Module.createRequire(path);
      // Files that require each other only work in the order that the package's main file loads them in.
      attempt(() => require(library.folder));
      handOver(wanted, require(path), library);
    }
  }

  async function loadCopies(wanted: WantedFile, mayRequire: boolean): Promise<void> {
    await Promise.allSettled(find(wanted.name).map((library) => loadCopy(wanted, library, mayRequire)));
  }

  function addBunPlugin(wanted: WantedFile): void {
    const toPattern = (text: string) => text.replace(/[^\w/-]/g, "\\$&").replaceAll("/", "[/\\\\]");
    // A copy inside another package is not found beforehand, and one under another name is only found so.
    const paths = find(wanted.name).map(({ folder }) => nodePath().join(folder, wanted.file));
    const known = paths.filter((path) => libraryOf(path, wanted));
    const endings = [...known, `/node_modules/${wanted.name}/${wanted.file}`];
    const filter = new RegExp(`(${endings.map(toPattern).join("|")})$`);
    const addLine = ({ path }: { path: string }) => ({ contents: readText(path) + announcement(path), loader: "js" });
    Bun.plugin({ name: "agent-telemetry", setup: (build: Foreign) => void build.onLoad({ filter }, addLine) });
  }

  if (hasPlugins) Object.defineProperty(globalThis, Symbol.for(ANNOUNCE), { value: noteLoaded, configurable: true });
  const unpatch = isBun() ? undefined : patchFunction(Module?.prototype, "load", (call, [path], module) => {
    const result = call();
    noteLoaded(path, module.exports);
    return result;
  });

  return {
    async watch(wanted) {
      watched.push(wanted);
      // Deno would ask for leave to read each file of the cache.
      const cache = isPermitted({ name: "read" }) && Module?._cache || {};
      for (const path of Object.keys(cache)) attempt(() => noteLoaded(path, cache[path].exports, [wanted]));
      if (hasPlugins) attempt(() => addBunPlugin(wanted));
      if (!hasPlugins || !isAheadOfApp) await loadCopies(wanted, isBun());
    },
    load: (wanted) => loadCopies(wanted, true),
    stop() {
      isStopped = true;
      unpatch?.();
    },
  };
}
