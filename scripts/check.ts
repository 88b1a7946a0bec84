/** Checks format, lint, types and docs, and that the module could be published. It uses the Deno that tests use. */

import denoConfig from "../deno.json" with { type: "json" };
import { BINARIES } from "../tests/support/runtimes.js";
import { mustRun, setUp } from "./setup.ts";

const entrypoints = Object.values(denoConfig.exports);
const libraries = entrypoints.filter((path) => path !== "./cli.ts");
/** Testing a module's examples imports it, and this one would begin to trace. */
const withExamples = libraries.filter((path) => path !== "./auto.ts");

await setUp();
for (
  const args of [
    ["fmt", "--check"],
    ["lint"],
    ["check", "--quiet", ...entrypoints, "src/cli/commands"],
    ["doc", "--lint", ...libraries],
    ["test", "--doc", "--quiet", "--allow-all", "--reporter=dot", ...withExamples, "src"],
    ["test", "--quiet", "--reporter=dot"],
    ["publish", "--dry-run", "--allow-dirty", "--quiet"],
  ]
) {
  console.log(`deno ${args[0]}`);
  await mustRun(BINARIES.deno, args);
}
