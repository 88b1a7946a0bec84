import type { Around, Foreign } from "../../auto/hook.ts";
import { patchFunction } from "../../auto/patch.ts";

/** A module of a framework's server, and the value in it that is replaced once the module has run. */
export interface FrameworkModule {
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
