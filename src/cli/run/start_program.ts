/** Starts a program with exactly the arguments given, on Windows too. */

import { type ChildProcess, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { win32 } from "node:path";
import process from "node:process";
import { QueryError } from "../../query/query_error.ts";

type Environment = Record<string, string | undefined>;

/** What `cmd.exe` gives a meaning of its own. A caret before each takes that away. */
const SPECIAL_TO_CMD = /[()[\]%!^"`<>&|;, *?=]/g;

function escapeForCmd(text: string): string {
  return text.replace(SPECIAL_TO_CMD, "^$&");
}

/** One argument as a Windows program splits its command line: backslashes count double before a quote. */
function quoteForProgram(argument: string): string {
  return `"${argument.replace(/(\\*)("|$)/g, (_, slashes, quote) => slashes + slashes + (quote && '\\"'))}"`;
}

/** The line that has `cmd.exe` run a batch file. The file hands its arguments on with `%*`, so they are read twice. */
export function batchCommandLine([file, ...args]: string[]): string {
  if (args.some((argument) => /[\r\n]/.test(argument))) {
    throw new QueryError("usage", "Windows can't pass a line break to a .cmd or .bat program.");
  }
  const pass = (argument: string): string =>
    /^[\w./:\\-]+$/.test(argument) ? argument : escapeForCmd(escapeForCmd(quoteForProgram(argument)));
  return [escapeForCmd(file), ...args.map(pass)].join(" ");
}

/** The file that Windows would run for a name. Its variables' names are of any case. */
export function findOnWindows(
  program: string,
  env: Environment,
  exists: (path: string) => boolean,
): string | undefined {
  const read = (name: string) => Object.entries(env).find(([key]) => key.toUpperCase() === name)?.[1]?.split(";");
  const extensions = read("PATHEXT") ?? [".COM", ".EXE", ".BAT", ".CMD"];
  const hasExtension = extensions.some((extension) => win32.extname(program).toUpperCase() === extension.toUpperCase());
  const names = hasExtension ? [program] : extensions.map((extension) => program + extension);
  const folders = /[/\\]/.test(program) ? [""] : ["", ...read("PATH") ?? []];
  return folders.flatMap((folder) => names.map((name) => win32.join(folder.replaceAll('"', ""), name))).find(exists);
}

export function startProgram([program, ...args]: string[], given: Environment): ChildProcess {
  // The program sees a pipe, and would drop its colours.
  const wantsColour = process.stdout.isTTY && !given.NO_COLOR;
  const env = wantsColour ? { FORCE_COLOR: "1", ...given } : given;
  const options = { env, stdio: ["inherit", "pipe", "pipe"] as ["inherit", "pipe", "pipe"] };
  if (process.platform !== "win32") return spawn(program, args, options);

  const file = findOnWindows(program, env, existsSync);
  if (file && /\.(exe|com)$/i.test(file)) return spawn(file, args, options);
  // Only the shell runs npm's `.cmd` programs, and its own commands.
  const line = batchCommandLine([file ?? program, ...args]);
  const shell = process.env.ComSpec ?? "cmd.exe";
  return spawn(shell, ["/d", "/s", "/c", `"${line}"`], { ...options, windowsVerbatimArguments: true });
}
