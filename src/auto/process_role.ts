/** Tells the app from the tools that start it, since the preload of `run --auto` runs in all of them. */

import { builtin, isBun, isDeno } from "../core/runtime.ts";
import { PACKAGE_NAME } from "../core/version.ts";
import { toPath } from "../source/frames.ts";
import { entryFile, foldersUpFrom, manifestIn, nodePath, workingFolder } from "./app_files.ts";
import type { Library } from "./hook.ts";

export type Role = { is: "app" } | { is: "bystander" } | { is: "tool"; library: Library | undefined; script: string };

/** Where npm, Yarn, Corepack, Debian, Deno and Bun keep packages. */
const INSTALLED = /(?:^|\/)(?:node_modules|\.yarn|corepack|share\/nodejs|\.?deno\/npm|\.bun\/install)\//;
/** These are also installed in ways of their own. */
const PACKAGE_MANAGERS = ["npm", "pnpm", "yarn"];
/** Scripts of packages that run the app's code in their own process. */
const RUNNERS =
  /\/(?:ts-node\/dist\/(?:bin(?:-cwd|-script|-transpile)?|child\/child-entrypoint)|(?:ts-)?node-dev\/lib\/wrap|_babel-node|vite-node\/(?:vite-node|dist\/cli)|jiti\/(?:lib\/jiti-cli|bin\/jiti)|pm2\/lib\/ProcessContainer\w*)\.[cm]?js$/;
/** With these flags, Node only starts other processes. */
const SUPERVISING = /^--(?:watch|watch-path|test|run)(?:=|$)/;

/** The package that a script belongs to. Some have a manifest without a name in their `dist` folder. */
function packageOf(script: string): Library | undefined {
  for (const folder of foldersUpFrom(nodePath().dirname(script))) {
    const { name, version } = manifestIn(folder) ?? {};
    if (name) return { name, version: String(version), folder };
  }
}

/** `root` is the folder that `run` was started in. */
export function roleOfProcess(root: string): Role {
  const { argv, execArgv } = builtin<NodeJS.Process>("process")!;
  if (!isBun() && !isDeno() && execArgv.some((flag) => SUPERVISING.test(flag))) return { is: "bystander" };

  const script = entryFile() ?? nodePath().join(workingFolder() ?? root, "[eval]");
  const fromRoot = toPath(nodePath().relative(root, script));
  const library = packageOf(script);
  if (
    library?.name === PACKAGE_NAME &&
    /^(?:dist\/)?cli\.[jt]s$/.test(toPath(nodePath().relative(library.folder, script)))
  ) {
    return { is: "bystander" };
  }
  // `ts-node --esm` runs the app in a child.
  if (RUNNERS.test(toPath(script)) && !argv.includes("--esm")) return { is: "app" };
  const isTool = INSTALLED.test(fromRoot) || PACKAGE_MANAGERS.includes(library?.name ?? "");
  return isTool ? { is: "tool", library, script } : { is: "app" };
}
