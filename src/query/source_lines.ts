/**
 * The line of code at a site. Anyone may have written a site into the log, so a line is read only from a source file
 * that really lies inside the project.
 */

import { readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { attempt } from "../core/attempt.ts";
import { readEnv } from "../core/runtime.ts";
import { isSecretKey, REDACTED, redactText } from "../core/serialize/redact.ts";
import { workingDirectory } from "../source/app_code.ts";
import { exists } from "./files/workspace_logs.ts";
import { splitPlace } from "./sites.ts";
import { escapeUnprintable, shorten } from "./wording.ts";

const SOURCE_FILE = /\.(?:[cm]?[jt]s|[jt]sx|vue|svelte|astro|py|go)$/;
/** Hidden files and folders, the way up, packages, and files that are named for the secrets in them. */
const PRIVATE_PATH = /(?:^|[\\/])(?:\.|node_modules[\\/]|(?:secrets?|credentials?)\.[^\\/]*$)/i;
const PROJECT_FILES = ["package.json", "deno.json", "deno.jsonc"];
const MAX_FILE_BYTES = 2_000_000;
/** A longer line is generated code, which tells a reader nothing. */
const MAX_LINE_LENGTH = 1000;
const MAX_SHOWN = 140;
/** A string, which may have begun on the line before or may end on the next. */
const STRING = /(["'`])(?:\\.|(?!\1)[^\\])*(?:\1|$)/g;
/** What a key or a line of one looks like, whatever it is called. */
const OPAQUE = /(?<![\w+/=-])(?=[\w+/=-]*\d)(?=[\w+/=-]*[A-Za-z])(?:[A-Za-z\d+/]{40,}=*|[A-Za-z\d]{24,})/g;
/** Calls whose string arguments tend to be keys. */
const TAKES_A_KEY = /\b(?:sign|verify|createHmac|createCipheriv|createDecipheriv|cookieParser)\(/;

/** Gives the code at `place` as it was at `time`, or `undefined` when that can't be known or may not be shown. */
export type CodeReader = (place: string, time: number) => string | undefined;

/** Beyond the log's own rules, a line that names a secret loses all of its strings: `env.API_KEY ?? "…"`. */
function redactCode(line: string, lineBefore: string): string {
  // A long assignment is broken after its sign, and leaves the name on the line before.
  const statement = /(?:[=:(]|\?\?|\|\|)$/.test(lineBefore) || /^(?:\?|\|\||[:+])/.test(line)
    ? lineBefore + line
    : line;
  const names = statement.replace(STRING, " ").match(/[\w$]+/g) ?? [];
  const keys = statement.match(/(?<=["'])[\w-]+(?=["'][\]:,])/g) ?? [];
  const hidesStrings = [...names, ...keys].some((name) => isSecretKey(name)) || TAKES_A_KEY.test(statement);
  const code = hidesStrings ? line.replace(STRING, `$1${REDACTED}$1`) : line;
  return redactText(code).replace(OPAQUE, REDACTED);
}

/** `exists` keeps Deno from asking about a path that it was not allowed to read. */
function realPathOf(path: string): string | undefined {
  return path && exists(path) ? attempt(() => realpathSync(path)) : undefined;
}

/** The folder that holds a log folder counts as the project only when it looks like one. */
function projectOfLog(logDir: string): string[] {
  const parent = dirname(logDir);
  const isProject = basename(logDir) === "logs" || PROJECT_FILES.some((name) => exists(join(parent, name)));
  return isProject ? [parent] : [];
}

/** The real paths of the project's folders. A program that was started at home or at the root has no project there. */
function projectRoots(logPlaces: string[]): string[] {
  const logDirs = logPlaces.flatMap((place) =>
    attempt(() => projectOfLog(statSync(place).isDirectory() ? resolve(place) : dirname(resolve(place)))) ?? []
  );
  const home = realPathOf(readEnv("HOME") ?? readEnv("USERPROFILE") ?? "");
  return [...logDirs, workingDirectory()]
    .flatMap((folder) => realPathOf(folder) ?? [])
    .filter((root) => root !== home && root !== dirname(root));
}

function isShowable(realPath: string, root: string): boolean {
  const inside = relative(root, realPath);
  return !isAbsolute(inside) && !PRIVATE_PATH.test(inside) && SOURCE_FILE.test(inside);
}

/** A site is relative to the project's root, and a frame to the working directory. Two files of one name leave doubt. */
function findFile(file: string, roots: string[]): string | undefined {
  // On Windows, even a look at a network path sends the user's credentials to that host.
  if (!SOURCE_FILE.test(file) || /^[\\/]{2}/.test(file)) return undefined;
  const [path, another] = new Set(roots.flatMap((root) => realPathOf(resolve(root, file)) ?? []));
  return path && !another && roots.some((root) => isShowable(path, root)) ? path : undefined;
}

/** `logPlaces` are the files and folders that the log is read from. */
export function codeReader(logPlaces: string[]): CodeReader {
  let roots: string[] | undefined;

  function read(place: string, time: number): string | undefined {
    const { file, line } = splitPlace(place);
    const path = findFile(file, roots ??= projectRoots(logPlaces));
    if (!path) return undefined;
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES || Math.floor(stats.mtimeMs) > time) return undefined;
    const lines = readFileSync(path, "utf8").split(/\r\n|[\r\n]/, line);
    const code = lines[line - 1]?.trim();
    if (!code || code.length > MAX_LINE_LENGTH) return undefined;
    const lineBefore = (lines[line - 2] ?? "").slice(-MAX_LINE_LENGTH).trim();
    return escapeUnprintable(shorten(redactCode(code, lineBefore).replaceAll("\t", " "), MAX_SHOWN));
  }

  // A file may go, or turn out unreadable, at any moment.
  return (place, time) => attempt(() => read(place, time));
}
