/** Learns routes and errors from the frameworks whose server code Vite compiles, by adding a line to that code. */

import type { Foreign } from "../../auto/hook.ts";
import { patchFunction } from "../../auto/patch.ts";
import { attempt } from "../../core/attempt.ts";
import type { FrameworkModule } from "./framework_module.ts";
import { REACT_ROUTER } from "./react_router.ts";
import { SVELTEKIT } from "./sveltekit.ts";
import { type DevServer, environmentsOf } from "./vite_types.ts";

const MODULES: readonly FrameworkModule[] = [...SVELTEKIT, ...REACT_ROUTER];
const WRAPPERS = "agent-telemetry.vite-frameworks";

/** The code goes at the end, where it moves no line. In another realm, such as a Worker's, it does nothing. */
function withWrapping(code: string, id: string): string {
  let result = code;
  for (const [index, { file, declares, target, imports = "", extras = "" }] of MODULES.entries()) {
    if (!file.test(id) || !declares.test(code)) continue;
    const wrap = `globalThis[Symbol.for("${WRAPPERS}")]?.[${index}]`;
    result += `\n${imports}\n${target} = ${wrap}?.(${target}, ${extras}) ?? ${target};\n`;
  }
  return result;
}

export function hookFrameworks(server: DevServer): void {
  const value = MODULES.map(({ wrap }) => (...args: [Foreign, ...Foreign[]]) => attempt(() => wrap(...args)));
  Object.defineProperty(globalThis, Symbol.for(WRAPPERS), { value, configurable: true });
  for (const { pluginContainer } of Object.values(environmentsOf(server))) {
    patchFunction(
      pluginContainer,
      "transform",
      (call, [code, id, ...rest]) => call([withWrapping(code, id), id, ...rest]),
    );
  }
}
