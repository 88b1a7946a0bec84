/**
 * Runs the tests, after installing what they need.
 *
 *     deno task test [part of a path…] [--on deno|node20|node24|bun]
 *
 * `tests/behaviour` runs on all four runtimes, and the rest on Node 24. A folder with a `package-lock.json` of its own
 * has those libraries installed when one of its tests runs.
 */

import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { run } from "../tests/support/processes.js";
import { BINARIES, DENO_FLAGS, ROOT, RUNTIMES } from "../tests/support/runtimes.js";
import { installMongodb, installNodeVersions, installNpmPackages, installSystemPackages, setUp } from "./setup.ts";

type Runtime = keyof typeof RUNTIMES;

interface Runner {
  command: string[];
  /** How to read the counts from the runner's closing lines. A skipped test counts as failed. */
  passed: RegExp;
  failed: RegExp;
}

const TESTS = join(ROOT, "tests");
const FILE_TIMEOUT_MS = 240_000;
/** Tests spend much of their time waiting, so more files run at once than there are cores in CI. */
const FILES_AT_ONCE = 3;
/** Debian's packages, each with the tests that need it. */
const SYSTEM_PACKAGES = {
  "chromium-headless-shell": /^(browser|viewer|vite|next)\//,
  "clickhouse-server": /^(receive\/)?clickhouse/,
  "postgresql": /^(databases|faults|receive)\//,
  "mariadb-server": /^databases\//,
  "redis-server": /^databases\//,
};

const nodeRunner = (runtime: Runtime): Runner => ({
  command: [...RUNTIMES[runtime], "--test-reporter=spec"],
  passed: /^ℹ pass (\d+)/gm,
  failed: /^ℹ (?:fail|cancelled|skipped|todo) (\d+)/gm,
});

const RUNNERS: Record<Runtime, Runner> = {
  node24: nodeRunner("node24"),
  node20: nodeRunner("node20"),
  deno: {
    command: [BINARIES.deno, "test", ...DENO_FLAGS, "-A"],
    passed: /\| (\d+) passed/g,
    failed: /\| (\d+) (?:failed|ignored)/g,
  },
  bun: {
    command: [BINARIES.bun, "test", "--timeout=60000"],
    passed: /^ (\d+) pass$/gm,
    failed: /^ (\d+) (?:fail|skip|todo)$/gm,
  },
};

function runtimesFor(file: string): Runtime[] {
  return file.startsWith("behaviour/") ? Object.keys(RUNNERS) as Runtime[] : ["node24"];
}

function findTests(folder: string): string[] {
  return readdirSync(join(TESTS, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === "node_modules" ? [] : findTests(path);
    return /\.test\.[jt]s$/.test(path) ? [path] : [];
  });
}

/** The package managers run side by side, since each spends part of its time waiting for the network or the disk. */
async function install(files: string[]): Promise<void> {
  const folders = [...new Set(files.map((file) => join("tests", file.split("/")[0])))];
  const withLibraries = folders.filter((folder) => existsSync(join(ROOT, folder, "package-lock.json")));
  const needed = Object.entries(SYSTEM_PACKAGES).filter(([, neededBy]) => files.some((file) => neededBy.test(file)));
  const needsMongodb = files.includes("databases/hooks.test.js");
  await Promise.all([
    setUp(),
    ...withLibraries.map((folder) => installNpmPackages(folder)),
    installSystemPackages(...needed.map(([name]) => name)),
    installNodeVersions().then(() => needsMongodb ? installMongodb() : undefined),
  ]);
}

const total = { passed: 0, failed: 0 };

async function runFile(file: string, runtime: Runtime, temp: string): Promise<void> {
  const runner = RUNNERS[runtime];
  const startedAt = Date.now();
  const { code, stdout, stderr } = await run([...runner.command, `./${file}`], {
    cwd: TESTS,
    env: {
      TMPDIR: temp,
      // Tools such as wrangler start by the `node` on the PATH, and need a current one.
      PATH: `${dirname(BINARIES.node24)}:${process.env.PATH}`,
      // Hundreds of child processes would each strip the same types.
      NODE_COMPILE_CACHE: join(temp, "compiled"),
    },
    timeout: FILE_TIMEOUT_MS,
  });
  const output = stdout + stderr;
  const count = (pattern: RegExp): number => [...output.matchAll(pattern)].reduce((sum, match) => sum + +match[1], 0);
  const passed = count(runner.passed);
  const failed = count(runner.failed) || (code !== 0 || passed === 0 ? 1 : 0);
  total.passed += passed;
  total.failed += failed;
  if (failed) console.log(output);
  const seconds = ((Date.now() - startedAt) / 1000).toFixed(1);
  console.log(
    `${failed ? "FAIL" : "ok  "} ${runtime.padEnd(6)} ${file} (${passed} of ${passed + failed}, ${seconds} s)`,
  );
}

const { positionals: parts, values: { on } } = parseArgs({
  options: { on: { type: "string" } },
  allowPositionals: true,
});
const files = findTests("").filter((file) =>
  parts.length === 0 || parts.some((part) => `tests/${file}`.includes(part))
);
const jobs = files.sort()
  .flatMap((file) => runtimesFor(file).map((runtime) => ({ file, runtime })))
  .filter(({ runtime }) => !on || runtime === on);
if (jobs.length === 0) {
  console.error("No test matches.");
  process.exit(2);
}

await install(files);

const temp = mkdtempSync(join(tmpdir(), "agent-telemetry-"));
await Promise.all(Array.from({ length: FILES_AT_ONCE }, async () => {
  for (let job = jobs.shift(); job; job = jobs.shift()) await runFile(job.file, job.runtime, temp);
}));
rmSync(temp, { recursive: true, force: true });

console.log(`${total.passed} passed, ${total.failed} failed`);
process.exit(total.failed ? 1 : 0);
