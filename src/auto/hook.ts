/** What a hook is, and what it is handed. A hook is one short file that maps a library onto `src/instrument`. */

import type { Telemetry } from "../core/telemetry_types.ts";

/** The versions that a hook knows: from the first, up to but without the second. `["8.3", "9"]` */
export type KnownVersions = readonly [from: string, below: string];

/** One installed copy of a package. */
export interface Library {
  name: string;
  version: string;
  /** The real path of its folder. */
  folder: string;
}

export interface Hook {
  /** What `skip` and the `traced` of `process.start` call it. Hooks may share a name. */
  name: string;
  /**
   * The npm packages that it is for. Without any, it is for the runtime itself. Where only versions that it doesn't
   * know are installed, `setUp` is not called, and `doctor` says so.
   */
  packages?: Readonly<Record<string, KnownVersions>>;
  /**
   * Runs at every start of every app, so it only registers, and leaves the work to callbacks. It returns `false` where
   * the runtime has nothing to hook. A throw undoes the hook.
   */
  setUp(tools: HookTools): void | false;
}

/** The options of `instrument`, checked and with their defaults. */
export interface HookOptions {
  telemetry: Telemetry;
  /** The names of the hooks and parts (such as `detail`) to leave out. */
  skip: ReadonlySet<string>;
  /** Whether trace headers may go there. It is always true for loopback. */
  propagateTo(url: URL): boolean;
  pendingAfterMs: number;
  blockedAfterMs: number;
}

/** A library's own object, of which a hook checks the shape that it relies on. */
// deno-lint-ignore no-explicit-any
export type Foreign = any;

/**
 * Stands in for a patched function. `call()` runs the original with the same `this`, and with the same arguments
 * unless it is given others. If this function throws by a fault of its own, the app still gets the original's outcome.
 */
export type Around = (call: (args?: Foreign[]) => Foreign, args: Foreign[], self: Foreign) => unknown;

/** Gets the `module.exports` or the namespace of a library's file, once for each copy. It may throw. */
export type UseExports = (exports: Foreign, library: Library) => void;

/** All that these tools do is undone by `stop()`, and none of them throws. */
export interface HookTools {
  options: HookOptions;
  /**
   * Replaces `target[key]`, own or inherited, with a function of the same name, length and properties. Returns whether
   * there was a function to replace. A hook's second patch of the same place does nothing, so it is safe on each request.
   */
  patch(target: Foreign, key: PropertyKey, around: Around): boolean;
  /** Listens on a diagnostics channel, by its full name: `tracing:mysql2:query:start`. The listener may throw. */
  subscribe(channel: string, listener: (message: Foreign) => void): void;
  /**
   * Calls `use` for each of these files of each copy of a package in `packages`, where its version is known, before the
   * app uses it. Paths are inside the package: `lib/client.js`. List the files of both halves of a dual package.
   * A CommonJS file is seen as the app loads it. An ES module may be imported ahead of the app, so name a small one
   * that has no side effects.
   */
  onLoad(name: string, files: string | readonly string[], use: UseExports): void;
  /** Like `onLoad`, but loads the files now. It is for a library that is unsafe to load before the app has. */
  load(name: string, files: string | readonly string[], use: UseExports): Promise<void>;
  /** On Deno, imports a specifier as the app would: by its import map, `npm:` or `jsr:`. Elsewhere it does nothing. */
  importMapped(specifier: string, use: (exports: Foreign) => void): void;
  /** Has `stop()` call this too. */
  onStop(undo: () => void): void;
}
