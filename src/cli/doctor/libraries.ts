/** Holds a package's dependencies against the table of hooks. */

import { join, resolve } from "node:path";
import { foldersUpFrom, manifestIn } from "../../auto/app_files.ts";
import type { Hook, Library } from "../../auto/hook.ts";
import { HOOKS } from "../../auto/hook_table.ts";
import { type FindLibraries, isKnown, libraryFinder, libraryIn } from "../../auto/libraries.ts";
import { TOOLS } from "../../auto/tool_table.ts";
import { readJson } from "../project/json_file.ts";
import { adviceByName, adviceByPurpose } from "./unhooked.ts";
import type { Package } from "./workspaces.ts";

export interface LibraryReport {
  name: string;
  version?: string;
  state: "traced" | "skipped" | "unknown_version" | "not_installed" | "no_hook";
  /** The libraries beneath it that are traced, where it has no hook itself. */
  through?: string[];
  advice?: string;
}

/** Their dev servers are traced through Vite, which has no hook of the usual kind. */
const IN_VITE = ["vite", "nuxt", "@sveltejs/kit", "@react-router/dev"];

interface Dependency {
  name: string;
  /** Its folder in `node_modules`, which differs for an alias. */
  installedAs: string;
  /** What the manifest asks for. */
  range: string;
  isForDevelopment: boolean;
  /** Deno fetches these as the app starts, so they need not be in `node_modules`. */
  isFetchedByDeno: boolean;
}

function dependenciesOf({ manifests }: Package): Dependency[] {
  const found = manifests.flatMap(({ file }) => {
    const manifest = readJson(file);
    return ["dependencies", "optionalDependencies", "devDependencies", "imports"].flatMap((section) =>
      Object.entries(Object(manifest[section])).flatMap(([key, wanted]): Dependency[] => {
        // An alias, and each entry of an import map, names its package in its value.
        const [, name, range] = /^(?:npm|jsr):\/?(@?[^@/]+(?:(?<=@[^@/]+)\/[^@/]+)?)@?([^/]*)/.exec(String(wanted)) ??
          [];
        if (section === "imports" && !name) return [];
        return [{
          name: name?.replace(/^@(\w+)\/\1$/, "$1") ?? key,
          installedAs: key,
          range: range ?? String(wanted),
          isForDevelopment: section === "devDependencies",
          isFetchedByDeno: section === "imports",
        }];
      })
    );
  });
  return found.filter((each, index) =>
    found.findIndex(({ installedAs }) => installedAs === each.installedAs) === index
  );
}

/** A hook that names no packages may still be named for one, as that for `undici` is. */
function hooksFor(name: string): Hook[] {
  return HOOKS.filter((hook) => hook.packages ? Object.hasOwn(hook.packages, name) : hook.name === name);
}

function reportHooked(name: string, version: string | undefined, skip: readonly string[]): LibraryReport {
  const hooks = hooksFor(name);
  const knowing = hooks.filter((hook) => !version || !hook.packages || isKnown(version, hook.packages[name]));
  if (knowing.length === 0) {
    const ranges = hooks.map((hook) => hook.packages![name]).map(([from, below]) => `from ${from} to below ${below}`);
    const advice = `Known versions are ${ranges.join(" and ")}. Use one of those, or update agent-telemetry.`;
    return { name, version, state: "unknown_version", advice };
  }
  if (knowing.some((hook) => !skip.includes(hook.name))) return { name, version, state: "traced" };
  return { name, version, state: "skipped", advice: `Take "${knowing[0].name}" out of AGENT_TELEMETRY_SKIP.` };
}

/** The installed libraries with a hook that `library` does its work with: an ORM's driver, or Nest's Express. */
function librariesBeneath({ folder }: Library, find: FindLibraries): Library[] {
  const { dependencies, peerDependencies, peerDependenciesMeta } = manifestIn(folder) ?? {};
  const own = Object.keys(dependencies ?? {}).filter((name) => hooksFor(name).length > 0);
  const peers = Object.keys({ ...peerDependencies, ...peerDependenciesMeta }).filter((name) =>
    hooksFor(name).length > 0
  );
  const findOwn = own.length > 0 ? libraryFinder([folder]) : find;
  return [...own.map(findOwn), ...peers.map(find)].flatMap((copies) => copies.slice(0, 1));
}

function reportsOn(
  dependency: Dependency,
  folder: string,
  find: FindLibraries,
  skip: readonly string[],
): LibraryReport[] {
  const { name, range, isForDevelopment, isFetchedByDeno } = dependency;
  const copies = foldersUpFrom(folder).map((each) =>
    libraryIn(join(each, "node_modules", dependency.installedAs), name)
  );
  const library = copies.find(Boolean) ?? find(name).at(0);
  const version = library?.version ?? (isFetchedByDeno ? /\d[\d.]*/.exec(range)?.[0] : undefined);
  if (hooksFor(name).length > 0) {
    if (library || isFetchedByDeno) return [reportHooked(name, version, skip)];
    return [{ name, state: "not_installed", advice: "Install the project's dependencies, and ask again." }];
  }
  // A tool such as wrangler is traced by `run --auto` itself.
  if (TOOLS.some((tool) => tool.name === name) || IN_VITE.includes(name)) return [{ name, version, state: "traced" }];
  const ownAdvice = adviceByName(name);
  if (ownAdvice) return [{ name, version, state: "no_hook", advice: ownAdvice }];
  // Build tools and test runners bring servers and loggers of their own.
  const beneath = library && !isForDevelopment ? librariesBeneath(library, find) : [];
  const reports = beneath.map((each) => reportHooked(each.name, each.version, skip));
  const through = reports.filter(({ state }) => state === "traced").map((each) => each.name);
  if (through.length > 0) return [{ name, version, state: "traced", through }];
  if (reports.length > 0) return reports;
  const advice = isForDevelopment ? undefined : adviceByPurpose(name, library && manifestIn(library.folder));
  return advice || !isForDevelopment ? [{ name, version, state: "no_hook", advice }] : [];
}

export function reportLibraries(member: Package, skip: readonly string[]): LibraryReport[] {
  const folder = resolve(member.folder);
  const find = libraryFinder([folder]);
  const reports = dependenciesOf(member).filter(({ name }) => !/^@types\/|(^|\/)agent-telemetry$/.test(name))
    .flatMap((dependency) => reportsOn(dependency, folder, find, skip));
  return [...new Map(reports.map((report) => [`${report.name}@${report.version}`, report])).values()];
}

/** The hooks that need no library: the runtime's own servers, clients and console. */
export function reportRuntime(skip: readonly string[]): LibraryReport[] {
  const names = new Set(HOOKS.filter(({ packages }) => !packages).map(({ name }) => name));
  return [...names].map((name) =>
    skip.includes(name)
      ? { name, state: "skipped", advice: `Take "${name}" out of AGENT_TELEMETRY_SKIP.` }
      : { name, state: "traced" }
  );
}
