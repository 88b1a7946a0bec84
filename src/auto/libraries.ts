/** Finds the installed copies of a package from where the app is, without loading any. */

import { foldersUpFrom, manifestIn, nodePath, reading, realPath } from "./app_files.ts";
import type { Hook, KnownVersions, Library } from "./hook.ts";

/** Where pnpm, Bun and Deno keep the packages that are not the app's direct dependencies, as `name@version`. */
const STORES = [".pnpm", ".bun", ".deno"];

export type FindLibraries = (name: string) => Library[];

function compareVersions(left: string, right: string): number {
  const [lefts, rights] = [left, right].map((version) => version.split(".", 3).map((part) => parseInt(part) || 0));
  return [0, 1, 2].map((index) => (lefts[index] ?? 0) - (rights[index] ?? 0)).find(Boolean) ?? 0;
}

export function isKnown(version: string, [from, below]: KnownVersions): boolean {
  return compareVersions(version, from) >= 0 && compareVersions(version, below) < 0;
}

/** The package in a folder, if it is the one of that name. */
export function libraryIn(folder: string, name: string): Library | undefined {
  const manifest = manifestIn(folder);
  if (manifest?.name !== name) return undefined;
  return { name, version: String(manifest.version), folder: realPath(folder) ?? folder };
}

function list(folder: string): string[] {
  return reading(folder, (fs) => fs.readdirSync(folder)) ?? [];
}

/** The names under which a manifest installs other packages, as in `"hono4": "npm:hono@4"`, each with the real name. */
function aliasesIn(folder: string): [alias: string, name: string | undefined][] {
  const manifest = manifestIn(folder);
  const wanted = Object.entries({ ...manifest?.devDependencies, ...manifest?.dependencies });
  return wanted.map(([alias, range]) => [alias, /^npm:(@?[^@]+)/.exec(String(range))?.[1]]);
}

/** Lists each `node_modules` above the given folders once, and then answers for any name. The nearest copy is first. */
export function libraryFinder(folders: readonly string[]): FindLibraries {
  const { join } = nodePath();
  const above = [...new Set(folders.flatMap(foldersUpFrom))];
  const aliases = above.flatMap(aliasesIn).filter(([, name]) => name);
  const roots = above.map((folder) => join(folder, "node_modules")).map((path) => ({ path, names: list(path) }));
  const stores = roots.flatMap(({ path, names }) =>
    STORES.filter((store) => names.includes(store)).map((store) => join(path, store))
  ).map((path) => ({ path, names: list(path) }));
  const found = new Map<string, Library[]>();

  function candidates(name: string): string[] {
    const installedAs = [name, ...aliases.filter((alias) => alias[1] === name).map(([alias]) => alias)];
    const direct = roots.flatMap(({ path, names }) =>
      installedAs.filter((each) => names.includes(each.split("/")[0])).map((each) => join(path, each))
    );
    const prefix = `${name.replace("/", "+")}@`;
    const stored = stores.flatMap(({ path, names }) =>
      names.filter((each) => each.startsWith(prefix)).map((each) => join(path, each, "node_modules", name))
    );
    return [...direct, ...stored];
  }

  return (name) => {
    if (!found.has(name)) {
      const copies = candidates(name).flatMap((folder) => libraryIn(folder, name) ?? []);
      found.set(name, [...new Map(copies.map((copy) => [copy.folder, copy])).values()]);
    }
    return found.get(name)!;
  };
}

/** An installed library, and whether a hook knows its version. */
export interface HookedLibrary extends Library {
  hook: string;
  isKnown: boolean;
  knownVersions: KnownVersions;
}

/** The installed copies of a hook's packages. `doctor` prints them. */
export function librariesOf(hook: Hook, find: FindLibraries): HookedLibrary[] {
  return Object.entries(hook.packages ?? {}).flatMap(([name, knownVersions]) =>
    find(name).map((copy) => ({
      ...copy,
      hook: hook.name,
      isKnown: isKnown(copy.version, knownVersions),
      knownVersions,
    }))
  );
}
