/** Reads the report of Turbopack or webpack, whose stack names only the compiler's own files. */

import type * as Util from "node:util";
import { foldersUpFrom, nodePath, realPath } from "../../../auto/app_files.ts";
import type { ExceptionInfo } from "../../../core/records/records.ts";
import { builtin } from "../../../core/runtime.ts";

/** `./app/page.tsx:3:5` on a line of its own, or `[/app/page.tsx:3:5]` above a code frame. */
const PLACE = /^(\.\.?\/.+?):(\d+):(\d+)$|[─-]\[(.+?):(\d+):(\d+)\]/m;
const REASON = /^(?:Error: +)?(?:[x×] )?((?:Module not found|[A-Z])[^\n]*)$/m;

export function describeCompileError(error: unknown, projectDir: string): ExceptionInfo | undefined {
  const { message, name, constructor } = Object(error);
  const report = builtin<typeof Util>("util")!.stripVTControlCharacters(String(message));
  const isFromCompiler = /^Module(Build|NotFound|Parse)Error$/.test(`${constructor?.name}`) ||
    /^Module(Build|NotFound|Parse)Error$/.test(name) || /^\.\.?\/.+\n/.test(report) && PLACE.test(report);
  if (!isFromCompiler) return undefined;

  // The code frame is left out: the reader shows the line itself, while it is still current.
  const reason = REASON.exec(report.replace(/^Module build failed.*\n/, "").replace(/^ +(?=[x×] )/gm, ""))?.[1];
  const description: ExceptionInfo = { name: "CompileError", message: reason ?? "A file does not compile" };
  const [file, line, column] = PLACE.exec(report)?.slice(1).filter(Boolean) ?? [];
  // Turbopack names files from the workspace's root.
  const path = file && foldersUpFrom(projectDir).map((each) => realPath(nodePath().resolve(each, file))).find(Boolean);
  if (path) description.stack = `CompileError: ${description.message}\n    at ${path}:${line}:${column}`;
  return description;
}
