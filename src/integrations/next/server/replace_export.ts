import type { Around, Foreign, HookTools } from "../../../auto/hook.ts";
import { builtin } from "../../../core/runtime.ts";

/** Next's exports can't be redefined, so whoever loads the module from now on gets a patched copy of them. */
export function replaceExport(tools: HookTools, exports: Foreign, name: string, around: Around): void {
  const module = Object.values<Foreign>(builtin<Foreign>("module")._cache).find((each) => each.exports === exports);
  const copy = Object.defineProperty({ ...exports }, "__esModule", { value: true });
  if (tools.patch(copy, name, around)) module.exports = copy;
}
