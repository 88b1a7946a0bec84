import type { Around, Foreign } from "../../auto/hook.ts";
import { patchFunction } from "../../auto/patch.ts";
import { attempt } from "../../core/attempt.ts";

const WRAPPERS = "agent-telemetry.vite-frameworks";

/** A module of a framework's server, and the value in it that is replaced once the module has run. */
export interface FrameworkModule {
  /** What the added code finds `wrap` by. */
  name: string;
  /** Matches the module's id. */
  file: RegExp;
  /** Matches the code of the versions that have the target. Any other is left alone. */
  declares: RegExp;
  /** The variable or property to replace. */
  target: string;
  /** Statements that import what `extras` names. */
  imports?: string;
  /** The further arguments of `wrap`, as code. */
  extras?: string;
  wrap(original: Foreign, ...extras: Foreign[]): unknown;
}

/** A function that stands in for `original`, and that still gives its outcome if `around` fails. */
export function wrapFunction(original: Foreign, around: Around): Foreign {
  const holder = { original };
  patchFunction(holder, "original", around);
  return holder.original;
}

/** The statements to add to the module. They do nothing in a realm that has no wrappers, such as a page. */
export function wrappingCode({ name, target, imports = "", extras = "" }: FrameworkModule): string {
  const wrap = `globalThis[Symbol.for("${WRAPPERS}")]?.["${name}"]`;
  return `\n${imports}\n${target} = ${wrap}?.(${target}, ${extras}) ?? ${target};\n`;
}

/** Puts the wrappers where the added code looks for them. */
export function publishWrappers(modules: readonly FrameworkModule[]): void {
  const value = Object.fromEntries(
    modules.map(({ name, wrap }) => [name, (...args: [Foreign, ...Foreign[]]) => attempt(() => wrap(...args))]),
  );
  Object.defineProperty(globalThis, Symbol.for(WRAPPERS), { value, configurable: true });
}
