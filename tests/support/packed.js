// The package as a user gets it: packed once for all test files, and unpacked into projects outside the checkout.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { tempDir } from "./files.js";
import { run } from "./processes.js";
import { ROOT } from "./runtimes.js";
import { waitFor } from "./waiting.js";

const PACK_TIMEOUT_MS = 180_000;
const NOT_PACKED = /^(tests|bench|examples)\//;

async function succeed(command, cwd) {
  const { code, stdout, stderr } = await run(command, { cwd, timeout: PACK_TIMEOUT_MS });
  assert.equal(code, 0, `${command.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

async function sourceFiles() {
  const listed = await succeed(["git", "ls-files", "--cached", "--others", "--exclude-standard"], ROOT);
  return listed.trim().split("\n").filter((file) => !NOT_PACKED.test(file) && existsSync(join(ROOT, file)));
}

/** Packs a copy, since the build replaces `dist/`, and moves the tarball's content to `target` in one step. */
async function pack(files, target) {
  const checkout = tempDir();
  for (const file of files) cpSync(join(ROOT, file), join(checkout, file));
  symlinkSync(join(ROOT, "node_modules"), join(checkout, "node_modules"), "dir");
  await succeed(["npm", "pack"], checkout);
  await succeed(["tar", "-xzf", readdirSync(checkout).find((name) => name.endsWith(".tgz"))], checkout);
  renameSync(join(checkout, "package"), target);
  rmSync(checkout, { recursive: true });
}

/** Making a folder either works or fails, so only one of the test files that run at once gets the lock. */
function tryLock(lock) {
  try {
    mkdirSync(lock);
    return true;
  } catch (error) {
    if (error.code !== "EEXIST") throw error;
    return false;
  }
}

/** The folder with the tarball's content. It is named after the source, so that an edit packs again. */
export async function packedPackage() {
  const files = await sourceFiles();
  const hash = createHash("sha256");
  for (const file of files) hash.update(file).update(readFileSync(join(ROOT, file)));
  const target = join(tmpdir(), `packed-${hash.digest("hex").slice(0, 16)}`);
  const lock = `${target}.lock`;
  await waitFor(async () => {
    if (existsSync(target)) return true;
    if (!tryLock(lock)) return false;
    try {
      if (!existsSync(target)) await pack(files, target);
      return true;
    } finally {
      rmSync(lock, { recursive: true });
    }
  }, PACK_TIMEOUT_MS);
  return target;
}

/**
 * A new project outside the checkout: a copy of the folder `app`, with the packed package and its command installed.
 * `libraries` is a `node_modules` folder whose packages the project gets too.
 */
export async function packedProject(app, libraries) {
  const project = tempDir();
  const modules = join(project, "node_modules");
  cpSync(app, project, { recursive: true });
  if (libraries) {
    // Hard links are quick, and unlike a symbolic link they don't lead a bundler out of the project.
    const { code } = await run(["cp", "-al", libraries, modules]);
    if (code !== 0) {
      rmSync(modules, { recursive: true, force: true });
      cpSync(libraries, modules, { recursive: true, verbatimSymlinks: true });
    }
  }
  cpSync(await packedPackage(), join(modules, "@x/agent-telemetry"), { recursive: true });
  mkdirSync(join(modules, ".bin"), { recursive: true });
  symlinkSync("../@x/agent-telemetry/dist/cli.js", join(modules, ".bin/agent-telemetry"));
  return project;
}
