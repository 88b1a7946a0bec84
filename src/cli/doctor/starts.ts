/** How a package's app is started, and what keeps that start, or the app's page, from being traced. */

import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { readText } from "../../auto/app_files.ts";
import { WRAPPER_LINES } from "../../integrations/next/hook.ts";
import { PACKAGE_NAME } from "../../core/version.ts";
import { quote, word } from "../../query/wording.ts";
import { commandLine } from "../invocation.ts";
import { commandFor, findDevScript, findTracedScript } from "../project/manifests.ts";
import { scriptsOf } from "../run/scripts.ts";
import { obstaclesOf } from "../run/unreached.ts";
import type { Package } from "./workspaces.ts";

export interface StartReport {
  /** What starts the app with tracing. */
  command?: string;
  /** The plugins of ours that the package's config has. */
  plugins: string[];
  /** Each thing that is not reached, with the way out. */
  problems: string[];
}

const VITE_LINES = `import { agentTelemetry } from "${PACKAGE_NAME}/vite"; and agentTelemetry() in`;

const PLUGINS = [
  { framework: "Next.js", config: /^next\.config\.[cm]?[jt]s$/, name: "withAgentTelemetry", lines: WRAPPER_LINES },
  {
    framework: "Vite",
    config: /^vite\.config\.[cm]?[jt]s$/,
    name: "agentTelemetry",
    lines: `${VITE_LINES} "plugins".`,
  },
  {
    framework: "Nuxt",
    config: /^nuxt\.config\.[cm]?[jt]s$/,
    name: "agentTelemetry",
    lines: `${VITE_LINES} "vite.plugins".`,
  },
];

const IN_CONTAINER = /\b(?:docker|podman)(?:-compose|\s+(?:compose|run))\b/;

function containerProblems(lines: string[]): string[] {
  // A container that only holds the database is started in the background.
  return lines.filter((line) => IN_CONTAINER.test(line) && !/\s(?:-d|--detach)\b/.test(line)).map((line) =>
    `${quote(line)} is not traced inside its container. Begin the app with: import "${PACKAGE_NAME}/auto"; ` +
    "and mount its logs folder."
  );
}

export function reportPlugins(folder: string): Pick<StartReport, "plugins" | "problems"> {
  const files = readdirSync(folder);
  const found = PLUGINS.flatMap((plugin) => {
    const file = files.find((name) => plugin.config.test(name));
    const code = file && readText(join(folder, file))?.replace(/^\s*\/\/.*/gm, "");
    return file ? [{ ...plugin, file, isSetUp: !!code?.includes(`${plugin.name}(`) }] : [];
  });
  return {
    plugins: found.filter(({ isSetUp }) => isSetUp).map(({ name, file }) => `${name} in ${file}`),
    problems: found.filter(({ isSetUp }) => !isSetUp).map(({ framework, file, lines }) =>
      `The ${framework} page is not traced. Add to ${file}: ${lines}`
    ),
  };
}

export function reportStart({ folder, manifests }: Package): StartReport {
  const { plugins, problems } = reportPlugins(folder);
  const traced = manifests.flatMap((manifest) => {
    const name = findTracedScript(manifest);
    return name ? [{ manifest, name }] : [];
  })[0];
  const script = traced ?? findDevScript(manifests);
  if (!script) return { plugins, problems };

  const start = commandFor(script.manifest, word(script.name));
  const command = start.split(" ");
  // `run --auto` itself rewrites a `deno serve` that it is given.
  const scripts = scriptsOf(command, resolve(folder)).filter(({ line }) => !/ --auto (.* )?deno serve /.test(line));
  // A plugin needs no preload, so nothing can lose it.
  const obstacles = plugins.length > 0 && !traced ? [] : obstaclesOf({ command, scripts });
  return {
    // A plugin traces its own process alone, and not an API that the same script starts.
    command: traced ? start : `${commandLine()} run --auto -- ${start}`,
    plugins,
    problems: [...obstacles, ...containerProblems(scripts.map(({ line }) => line)), ...problems],
  };
}
