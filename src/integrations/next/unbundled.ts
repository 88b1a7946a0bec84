/** A hook can't reach a library that Next has bundled, so Next is told to leave those to Node, as it does `pg`. */

import { manifestIn } from "../../auto/app_files.ts";
import { DATABASE_HOOKS } from "../../auto/databases/hooks.ts";
import type { Foreign, Library } from "../../auto/hook.ts";
import { isKnown, librariesOf, libraryFinder } from "../../auto/libraries.ts";
import { LOG_HOOKS } from "../../auto/logging/hooks.ts";

/** Before this, Turbopack warns of an unbundled package that the app can't import itself, as under pnpm. */
const FINDS_INDIRECT_PACKAGES = ["16.1", "1000"] as const;

/** The config's `serverExternalPackages`, and the installed drivers, ORMs and loggers that are traced. */
export function unbundledPackages(
  config: Foreign,
  next: Library,
  projectDir: string,
  skip: Iterable<string>,
): string[] {
  const find = libraryFinder([projectDir]);
  const skipped = new Set(skip);
  const { dependencies, devDependencies } = manifestIn(projectDir) ?? {};
  const direct = { ...dependencies, ...devDependencies };
  const names = [...DATABASE_HOOKS, ...LOG_HOOKS].filter(({ name }) => !skipped.has(name))
    .flatMap((hook) => librariesOf(hook, find)).filter((library) => library.isKnown).map(({ name }) => name)
    .filter((name) => name in direct || isKnown(next.version, FINDS_INDIRECT_PACKAGES))
    // Next refuses a package that is in both lists.
    .filter((name) => !config.transpilePackages?.includes(name));
  return [...new Set([...config.serverExternalPackages ?? [], ...names])];
}
