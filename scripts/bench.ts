/**
 * Runs benchmarks on Node 24, after installing what they need.
 *
 *     deno task bench [name [its own arguments…]]
 *
 * A name is a file `bench/<name>.bench.js`. With none, those that compare with a peer run.
 */

import { readdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { BINARIES, ROOT } from "../tests/support/runtimes.js";
import { installNodeVersions, installSystemPackages, mustRun, setUp } from "./setup.ts";

const SUFFIX = ".bench.js";
const SYSTEM_PACKAGES: Record<string, string> = {
  read: "jq",
  sockets: "wrk",
  viewer: "chromium-headless-shell",
  clickhouse: "clickhouse-server",
};
const [name, ...args] = process.argv.slice(2);
const known = readdirSync(join(ROOT, "bench")).filter((file) => file.endsWith(SUFFIX));
if (name && !known.includes(name + SUFFIX)) {
  console.error(`No benchmark "${name}". There are: ${known.join(", ").replaceAll(SUFFIX, "")}`);
  process.exit(2);
}

await setUp();
await installNodeVersions();
for (const each of name ? [name] : ["write", "read", "size", "sockets", "import", "auto", "receive"]) {
  if (each in SYSTEM_PACKAGES) await installSystemPackages(SYSTEM_PACKAGES[each]);
  await mustRun(BINARIES.node24, [join("bench", each + SUFFIX), ...args]);
}
