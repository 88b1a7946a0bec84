/** Installs what tests, checks and benchmarks need. Each step is skipped when it is already done. */

import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, lstatSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { PROGRAMS, QUIET_ENV, ROOT } from "../tests/support/runtimes.js";

const running: Promise<unknown>[] = [];

/** Ends this script once the other commands have ended, so that no install is left half done. */
async function fail(message: string, code: number = 1): Promise<never> {
  console.error(message);
  await Promise.allSettled(running);
  process.exit(code);
}

/** Runs a command in the checkout, and ends this script if it fails. */
export async function mustRun(command: string, args: string[], cwd: string = ROOT): Promise<void> {
  const ended = once(spawn(command, args, { cwd, stdio: "inherit", env: { ...process.env, ...QUIET_ENV } }), "close");
  running.push(ended);
  const failure = `Failed: ${command} ${args.join(" ")}`;
  const [code] = await ended.catch((error) => fail(`${failure} (${error.message})`));
  if (code !== 0) await fail(failure, code || 1);
}

/** Runs `install`, unless a stamp in `folder` says that it holds `wanted` already. */
async function installOnce(folder: string, wanted: string, install: () => Promise<void>): Promise<void> {
  const stamp = join(folder, ".installed");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  await install();
  rmSync(stamp, { force: true });
  writeFileSync(stamp, wanted);
}

export async function installNpmPackages(folder: string, ...flags: string[]): Promise<void> {
  const cwd = join(ROOT, folder);
  const wanted = createHash("sha256").update(readFileSync(join(cwd, "package-lock.json"))).digest("hex");
  await installOnce(join(cwd, "node_modules"), wanted, async () => {
    console.log(`Installing the npm packages of ${folder}/`);
    await mustRun("npm", ["install", "--no-save", "--no-audit", "--no-fund", "--loglevel=error", ...flags], cwd);
  });
}

function link(target: string, path: string): void {
  if (!lstatSync(path, { throwIfNoEntry: false })) symlinkSync(target, path, "dir");
}

/** Lets tests, examples and benchmarks import the source by the package's name, and share one set of libraries. */
function linkSource(): void {
  const { name, exports } = JSON.parse(readFileSync(join(ROOT, "deno.json"), "utf8"));
  const folder = join(ROOT, "tests/node_modules", name);
  mkdirSync(folder, { recursive: true });
  link("../../../..", join(folder, "source"));
  const linked = JSON.stringify({ name, type: "module", exports }).replace(/:"\.\//g, ':"./source/');
  const manifest = join(folder, "package.json");
  if (!existsSync(manifest) || readFileSync(manifest, "utf8") !== linked) writeFileSync(manifest, linked);
  for (const user of ["examples", "bench"]) link("../tests/node_modules", join(ROOT, user, "node_modules"));
}

/** The command that shows a package to be there, where it is not named as the package is. */
const COMMAND_OF: Record<string, string> = { "postgresql": "pg_ctlcluster", "mariadb-server": "mariadbd" };

function hasCommand(command: string): boolean {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.some((folder) => existsSync(join(folder, command)));
}

/** Installs a program that Debian lacks into a folder of `.programs/`. `wanted` is a package with its version. */
async function installFromCondaForge(folder: string, wanted: string): Promise<void> {
  const prefix = join(PROGRAMS, folder);
  await installOnce(prefix, wanted, async () => {
    if (!hasCommand("micromamba")) {
      await fail(`Missing: micromamba, which fetches ${wanted} from conda-forge.`);
    }
    console.log(`Installing ${wanted}`);
    rmSync(prefix, { recursive: true, force: true });
    await mustRun("micromamba", ["create", "-qy", "-p", prefix, "--override-channels", "-c", "conda-forge", wanted]);
  });
}

export async function installNodeVersions(): Promise<void> {
  await installFromCondaForge("node20", "nodejs=20.20");
  await installFromCondaForge("node24", "nodejs=24.16");
}

export async function installMongodb(): Promise<void> {
  if (!hasCommand("mongod")) await installFromCondaForge("mongodb", "mongodb=8");
}

/** Installs the Debian packages whose command is missing. */
export async function installSystemPackages(...names: string[]): Promise<void> {
  const missing = names.filter((name) => !hasCommand(COMMAND_OF[name] ?? name));
  if (missing.length === 0) return;
  if (process.getuid?.() !== 0) {
    await fail(`Missing: ${missing.join(", ")}. On Debian: sudo apt-get install ${missing.join(" ")}`);
  }
  await mustRun("apt-get", ["update", "-qq"]);
  await mustRun("apt-get", ["install", "-y", "-qq", "--no-install-recommends", ...missing]);
}

export async function setUp(): Promise<void> {
  await Promise.all([
    installNpmPackages(".", "--ignore-scripts"),
    installNpmPackages("tests/runtimes"),
    installNpmPackages("tests"),
  ]);
  linkSource();
}
