/** Makes the tools that one hook is handed, and keeps the list of what to undo. */

import type * as Channels from "node:diagnostics_channel";
import { attempt } from "../core/attempt.ts";
import { builtin, isDeno } from "../core/runtime.ts";
import type { Hook, HookOptions, HookTools, UseExports } from "./hook.ts";
import { asAppWrites } from "./inline_imports.ts";
import { importUnbundled, type ModuleWatch, type WantedFile } from "./module_watch.ts";
import { patchFunction } from "./patch.ts";

export interface Toolbox {
  tools: HookTools;
  /** The imports that have to finish before the app runs. */
  loading: Promise<unknown>[];
  undo(): void;
}

export function createToolbox(hook: Pick<Hook, "packages">, options: HookOptions, modules: ModuleWatch): Toolbox {
  const undos: (() => void)[] = [];
  const loading: Promise<unknown>[] = [];
  const patchedKeys = new WeakMap<object, Set<PropertyKey>>();
  let isStopped = false;

  function wantedFiles(name: string, files: string | readonly string[], use: UseExports): WantedFile[] {
    const versions = hook.packages?.[name];
    return versions ? [files].flat().map((file) => ({ name, versions, file, use })) : [];
  }

  const tools: HookTools = {
    options,
    patch(target, key, around) {
      if (patchedKeys.get(target)?.has(key)) return true;
      const undo = !isStopped && attempt(() => patchFunction(target, key, around));
      if (!undo) return false;
      undos.push(undo);
      patchedKeys.set(target, (patchedKeys.get(target) ?? new Set<PropertyKey>()).add(key));
      return true;
    },
    subscribe(name, listener) {
      if (isStopped) return;
      // A listener's error would be raised as an uncaught one.
      const guarded = (message: unknown): void => {
        try {
          listener(message);
        } catch {
          // It costs the record alone.
        }
      };
      attempt(() => {
        // Holding the channel keeps it from being collected along with its listeners.
        const channel = builtin<typeof Channels>("diagnostics_channel")!.channel(name);
        channel.subscribe(guarded);
        undos.push(() => channel.unsubscribe(guarded));
      });
    },
    onLoad(name, files, use) {
      for (const wanted of wantedFiles(name, files, use)) loading.push(modules.watch(wanted).catch(() => {}));
    },
    async load(name, files, use) {
      await Promise.allSettled(wantedFiles(name, files, use).map(modules.load));
    },
    importMapped(specifier, use) {
      if (!isDeno()) return;
      loading.push(
        importUnbundled(asAppWrites(specifier)).then((exports) => isStopped || use(exports)).catch(() => {}),
      );
    },
    onStop: (undo) => void (isStopped ? attempt(undo) : undos.push(undo)),
  };

  function undo(): void {
    isStopped = true;
    for (const each of undos.splice(0).reverse()) attempt(each);
  }
  return { tools, loading, undo };
}
