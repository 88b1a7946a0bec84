/**
 * Traces the Workers of a local `wrangler dev` from within wrangler's process. Wrangler still reads its configuration
 * and builds the bundle itself. What changes is what it hands to miniflare, which only ever runs on this machine.
 */

import type * as Module from "node:module";
import type { Foreign } from "../../../auto/hook.ts";
import { attempt } from "../../../core/attempt.ts";
import { builtin } from "../../../core/runtime.ts";
import type { Sink } from "../../../core/sink.ts";
import { warnOnce } from "../../../core/warn.ts";
import { createTelemetrySync } from "../../../create_telemetry.ts";
import { IN_WORKER } from "./seams.ts";
import { isLocalBuild, seamsPlugin } from "./wrangler_build.ts";
import { createWranglerSession, type WranglerSession } from "./wrangler_session.ts";

/** The flags that may come before the command and take a value. */
const VALUE_FLAG = /^(?:-[ce]|--(?:config|env|env-file|cwd|profile|log-level))$/;
const REMOTE_FLAG = /^(?:-r|--remote(?:=true)?|--no-local|--local=false)$/;

function commandIn(args: string[]): string | undefined {
  return args.find((arg, at) => !arg.startsWith("-") && !VALUE_FLAG.test(args[at - 1] ?? ""));
}

/** Whether wrangler's arguments start a dev server on this machine. */
export function isLocalDev(args: string[]): boolean {
  return commandIn(args) === "dev" && !args.some((arg, at) => REMOTE_FLAG.test(arg) && args[at + 1] !== "false");
}

function tracedEsbuild(esbuild: Foreign, session: WranglerSession): object {
  const withSeams = (options: Foreign): Foreign => {
    if (!attempt(() => isLocalBuild(options))) return options;
    const plugin = seamsPlugin((errors) => session.noteFailedBuild(errors, options.absWorkingDir));
    return { ...options, plugins: [plugin, ...options.plugins ?? []] };
  };
  return {
    context: (options: Foreign) => esbuild.context(withSeams(options)),
    build: (options: Foreign) => esbuild.build(withSeams(options)),
  };
}

function tracedMiniflare(miniflare: Foreign, session: WranglerSession): object {
  const tracedOptions = new WeakSet<object>();
  const convert = miniflare.convertV4MiniflareOptions;

  function trace(options: Foreign, finish = (traced: Foreign): Foreign => traced): Foreign {
    const traced = attempt(() => session.traceOptions(options)) ?? options;
    const finished = finish(traced);
    if (traced !== options) tracedOptions.add(finished);
    return finished;
  }

  // Miniflare 4 is given the options themselves. Version 5 is given what its converter makes of them.
  const prepare = (options: Foreign): Foreign => convert ? options : trace(options);
  function watchStart(options: object, started: () => Promise<unknown>): void {
    if (tracedOptions.has(options)) started().catch((error) => attempt(() => session.noteFailedStart(error)));
  }

  class Miniflare extends miniflare.Miniflare {
    constructor(given: Foreign) {
      const options = prepare(given);
      super(options);
      watchStart(options, () => this.ready);
    }
    setOptions(given: Foreign): Promise<void> {
      const options = prepare(given);
      const started = super.setOptions(options);
      watchStart(options, () => started);
      return started;
    }
  }
  return convert
    ? { Miniflare, convertV4MiniflareOptions: (options: Foreign) => trace(options, convert) }
    : { Miniflare };
}

function traceWranglerDev(script: string, createSink: () => Sink): void {
  // The script in `bin` only starts this one, in a process of its own.
  if (!/wrangler-dist[\\/]cli\.js$/.test(script)) return;
  const args = builtin<NodeJS.Process>("process")!.argv.slice(2);
  if (!isLocalDev(args)) {
    const isOtherDev = args.includes("dev") && ["dev", "pages"].includes(commandIn(args)!);
    if (isOtherDev) warnOnce("only a local `wrangler dev` is traced, so this command runs as it is.");
    return;
  }

  const { createRequire } = builtin<typeof Module>("module")!;
  const require = createRequire(script);
  const [esbuild, miniflare] = [require("esbuild"), require("miniflare")];
  const version = attempt(() => createRequire(require.resolve("miniflare"))("workerd").version) ?? "";
  const telemetry = createTelemetrySync({ sinks: [createSink()] });
  const session = createWranglerSession(telemetry, esbuild, `workerd ${version}`.trim());
  // Both packages export through getters that can't be replaced.
  const replace = (name: string, original: object, changes: object): void => {
    require.cache[require.resolve(name)]!.exports = { __esModule: true, ...original, ...changes };
  };
  replace("esbuild", esbuild, tracedEsbuild(esbuild, session));
  replace("miniflare", miniflare, tracedMiniflare(miniflare, session));
}

export const wranglerTool = {
  name: "wrangler",
  files: [IN_WORKER],
  prepare: (_wrangler: unknown, script: string, createSink: () => Sink): void => traceWranglerDev(script, createSink),
};
