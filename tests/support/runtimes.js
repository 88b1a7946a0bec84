// The runtimes that the test command installs, and how to start a script on each.

import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Where the test command puts the programs that Debian lacks, each in a folder of its own. */
export const PROGRAMS = join(ROOT, ".programs");

const installed = (path) => join(ROOT, "tests/runtimes/node_modules", path);

export const BINARIES = {
  deno: installed("deno/deno"),
  node20: join(PROGRAMS, "node20/bin/node"),
  node24: join(PROGRAMS, "node24/bin/node"),
  bun: installed("bun/bin/bun.exe"),
};

/** Deno is told to take packages from `node_modules`, as the others do. */
export const DENO_FLAGS = ["--no-config", "--no-lock", "--no-check", "--node-modules-dir=manual"];

/** For each runtime, the command that runs a script which imports the TypeScript source. */
export const RUNTIMES = {
  deno: [BINARIES.deno, "run", ...DENO_FLAGS, "-A"],
  node20: [BINARIES.node20, "--import", new URL("./strip_types.js", import.meta.url).href],
  node24: [BINARIES.node24],
  bun: [BINARIES.bun],
};

/** Keeps the tools from phoning home, asking questions or colouring their output. */
export const QUIET_ENV = {
  CHECKPOINT_DISABLE: "1",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  DEBIAN_FRONTEND: "noninteractive",
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
  NEXT_TELEMETRY_DISABLED: "1",
  NO_COLOR: "1",
  NUXT_TELEMETRY_DISABLED: "1",
  OTEL_NODE_RESOURCE_DETECTORS: "none",
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_SEND_METRICS: "false",
};
