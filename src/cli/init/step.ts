/** One thing that `init` sets up. Steps are planned first, so that one broken file stops them all. */

import { accessSync, chmodSync, constants, existsSync, lstatSync, mkdirSync, realpathSync } from "node:fs";
import { renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import process from "node:process";
import { foldersUpFrom } from "../../auto/app_files.ts";
import { attempt } from "../../core/attempt.ts";
import { refuseFile, type TextFile } from "../project/text_file.ts";

export interface Step {
  path: string;
  action: "create" | "update" | "keep";
  /** What the file gains, or why it stays as it is. */
  about: string;
  /** The new part. The rest of a file is never shown, since it may hold keys. */
  added?: string;
  /** The whole new text. */
  text?: string;
}

export function keep({ path }: Pick<TextFile, "path">, about: string): Step {
  return { path, action: "keep", about };
}

/** The file itself or, if it is yet to be made, the nearest folder above it. A link counts even if it leads nowhere. */
function nearestExisting(path: string): string {
  return foldersUpFrom(resolve(path)).find((each) => attempt(() => lstatSync(each)))!;
}

/** Whether writing to `path` changes a file of this project, and not one that a link leads to. */
function isOwnFile(path: string): boolean {
  const target = attempt(() => relative(realpathSync("."), realpathSync(nearestExisting(path))));
  return target !== undefined && target.split(sep)[0] !== ".." && !isAbsolute(target);
}

function refuseToWrite(path: string, error: unknown): never {
  const { code, name } = error as NodeJS.ErrnoException;
  return refuseFile(path, `can't be written (${code ?? name})`);
}

export function change(file: TextFile, text: string, about: string, added: string): Step {
  const { path } = file;
  if (!isOwnFile(path)) return keep(file, `it links to no file of this project, so add ${about} yourself`);
  try {
    accessSync(nearestExisting(path), constants.W_OK);
  } catch (error) {
    // Deno wants a permission of its own for the question, which writing does not need.
    if ((error as Error).name !== "NotCapable") refuseToWrite(path, error);
  }
  return { path, action: file.exists ? "update" : "create", about, added, text };
}

/** Replaces the file in one move, so that a full disk can't leave half of it. A link stays a link. */
export function applyStep({ path, text }: Step): void {
  if (text === undefined) return;
  const exists = existsSync(path);
  const target = exists ? realpathSync(path) : path;
  const draft = `${target}.${process.pid}.tmp`;
  const mode = exists ? statSync(target).mode : undefined;
  try {
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(draft, text, { mode, flag: "wx" });
    if (mode) chmodSync(draft, mode);
    renameSync(draft, target);
  } catch (error) {
    attempt(() => rmSync(draft));
    refuseToWrite(path, error);
  }
}
