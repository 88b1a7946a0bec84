/** Installs what tests, checks and benchmarks need. Each step is skipped when it is already done. */

import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, lstatSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { PROGRAMS, QUIET_ENV, ROOT } from "../tests/support/runtimes.js";

/** Runs a command in the checkout, and ends this script if it fails. */
export function mustRun(command: string, args: string[], cwd: string = ROOT): void {
  const { status, error } = spawnSync(command, args, { cwd, stdio: "inherit", env: { ...process.env, ...QUIET_ENV } });
  if (status === 0) return;
  console.error(`Failed: ${command} ${args.join(" ")}${error ? ` (${error.message})` : ""}`);
  process.exit(status || 1);
}

export function installNpmPackages(folder: string, ...flags: string[]): void {
  const cwd = join(ROOT, folder);
  const stamp = join(cwd, "node_modules", ".installed");
  const wanted = createHash("sha256").update(readFileSync(join(cwd, "package-lock.json"))).digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  console.log(`Installing the npm packages of ${folder}/`);
  mustRun("npm", ["install", "--no-save", "--no-audit", "--no-fund", "--loglevel=error", ...flags], cwd);
  rmSync(stamp, { force: true });
  writeFileSync(stamp, wanted);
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
function installFromCondaForge(folder: string, wanted: string): void {
  const prefix = join(PROGRAMS, folder);
  const stamp = join(prefix, ".installed");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  if (!hasCommand("micromamba")) {
    console.error(`Missing: micromamba, which fetches ${wanted} from conda-forge.`);
    process.exit(1);
  }
  console.log(`Installing ${wanted}`);
  rmSync(prefix, { recursive: true, force: true });
  mustRun("micromamba", ["create", "-qy", "-p", prefix, "--override-channels", "-c", "conda-forge", wanted]);
  writeFileSync(stamp, wanted);
}

export function installNodeVersions(): void {
  installFromCondaForge("node20", "nodejs=20.20");
  installFromCondaForge("node24", "nodejs=24.16");
}

export function installMongodb(): void {
  if (!hasCommand("mongod")) installFromCondaForge("mongodb", "mongodb=8");
}

/** Installs the Debian packages whose command is missing. */
export function installSystemPackages(...names: string[]): void {
  const missing = names.filter((name) => !hasCommand(COMMAND_OF[name] ?? name));
  if (missing.length === 0) return;
  if (process.getuid?.() !== 0) {
    console.error(`Missing: ${missing.join(", ")}. On Debian: sudo apt-get install ${missing.join(" ")}`);
    process.exit(1);
  }
  mustRun("apt-get", ["update", "-qq"]);
  mustRun("apt-get", ["install", "-y", "-qq", "--no-install-recommends", ...missing]);
}

export function setUp(): void {
  installNpmPackages(".", "--ignore-scripts");
  installNpmPackages("tests/runtimes");
  installNpmPackages("tests");
  linkSource();
}
