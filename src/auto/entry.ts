/** All that `/auto` and `run --auto` load into an app. The npm build makes it one file, which loads far faster. */

export { preload } from "./preload.ts";
export { traceWithDefaults } from "./with_defaults.ts";
