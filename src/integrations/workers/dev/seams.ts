/** Code that a bundler adds to a module, in order to hand something in it to the tracing. */

import { TRACER_KEY } from "./reports.ts";

export const TRACER = `globalThis[Symbol.for(${JSON.stringify(TRACER_KEY)})]`;
/** The module of ours that runs in the Worker. */
export const IN_WORKER = "src/integrations/workers/dev/in_worker.ts";

const HONO_ROUTERS = { SmartRouter: "smart-router", PatternRouter: "pattern-router", RegExpRouter: "reg-exp-router" };

/** The lines to add to the end of a module that declares routers of Hono's. None for any other. */
export function honoSeam(code: string): string {
  return Object.entries(HONO_ROUTERS)
    .filter(([name]) => new RegExp(`^(?:var|class) ${name}\\b`, "m").test(code))
    .map(([name, folder]) => `\n;${TRACER}?.hookModule("dist/router/${folder}/router.js", { ${name} });`)
    .join("");
}
