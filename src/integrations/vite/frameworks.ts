/** Learns routes and errors from the frameworks whose server code Vite compiles, by adding a line to that code. */

import { patchFunction } from "../../auto/patch.ts";
import { type FrameworkModule, publishWrappers, wrappingCode } from "./framework_module.ts";
import { NUXT } from "./nuxt.ts";
import { REACT_ROUTER } from "./react_router.ts";
import { SVELTEKIT } from "./sveltekit.ts";
import { type DevServer, environmentsOf } from "./vite_types.ts";

const MODULES: readonly FrameworkModule[] = [...SVELTEKIT, REACT_ROUTER, NUXT];

/** The code goes at the end, where it moves no line. */
function withWrapping(code: string, id: string): string {
  const matching = MODULES.filter(({ file, declares }) => file.test(id) && declares.test(code));
  return code + matching.map(wrappingCode).join("");
}

export function hookFrameworks(server: DevServer): void {
  publishWrappers(MODULES);
  for (const { pluginContainer } of Object.values(environmentsOf(server))) {
    patchFunction(
      pluginContainer,
      "transform",
      (call, [code, id, ...rest]) => call([withWrapping(code, id), id, ...rest]),
    );
  }
}
