/** Keeps generated files outside the project. They outlive a run, since a missing preload would stop any process left behind. */

import { createHash } from "node:crypto";
import { existsSync, lstatSync, mkdirSync, mkdtempSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";

let root: string | undefined;

/** A temporary folder that nobody else can write to, since the app runs what is in it. */
function privateFolder(): string {
  const user = process.getuid?.();
  const folder = join(realpathSync(tmpdir()), `agent-telemetry-preload-${user ?? "user"}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  const isOwn = user === undefined || (stats.isDirectory() && stats.uid === user && !(stats.mode & 0o022));
  return isOwn ? folder : mkdtempSync(`${folder}-`);
}

/** The folder for files that are made from `inputs` alone. */
export function folderFor(inputs: unknown): string {
  root ??= privateFolder();
  return join(root, createHash("sha256").update(JSON.stringify(inputs)).digest("hex").slice(0, 16));
}

/** Writes a file unless it is there. Another run may read it at any moment, so it appears whole. */
export async function keepFile(path: string, content: () => string | Promise<string>): Promise<string> {
  if (existsSync(path)) return path;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, await content());
  renameSync(`${path}.${process.pid}`, path);
  return path;
}
