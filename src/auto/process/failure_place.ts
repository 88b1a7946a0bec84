/** Finds the line of a failure that has no frame of its own: a syntax error, or an import of something missing. */

import type { ExceptionInfo } from "../../core/records/records.ts";
import { isAppCode } from "../../source/app_code.ts";
import { formatPosition, type Position, toPath } from "../../source/frames.ts";
import { nodePath, readText } from "../app_files.ts";

/** Node puts `/app/server.js:3` on a line of its own, over the code and a caret. */
const HEADER = /^((?:file:\/\/)?(?:\/|[A-Za-z]:\\).*):(\d+)\n(?:(?:.*\n){1,3}?([ \t]*)\^)?/m;
/** esbuild, and so tsx. Its columns count from 0. */
const ESBUILD = /^(.+?):(\d+):(\d+): ERROR: /m;
/** TypeScript writes `a.ts(3,9): error TS1005` into a pipe, and `a.ts:3:9 - error TS1005` for people. */
const TYPESCRIPT = /^(\S.*?\.[cm]?tsx?)[(:](\d+)[,:](\d+)(?:\):| -) error TS/m;
const MISSING =
  /(?:Cannot find (?:module|package)|Directory import) ['"](.+?)['"](?:[^\n]*? from ['"]?([^'"\n]+)|[^]*?Require stack:\n- (.+))/;
const IMPORT = /(?:\bfrom|\bimport|\brequire)\s*\(?\s*(["'`])(.+?)\1/g;

/** The colours that a tool adds for a terminal. */
// deno-lint-ignore no-control-regex
export const COLOURS = /\x1b(?:\[[\d;?]*[A-Za-z]|c)/g;

/** Where `importer` asks for `missing`, which a runtime gives as it was written, as a path or as the package's name. */
function placeOfImport(missing: string, importer: string): Position | undefined {
  const { dirname, resolve } = nodePath();
  const file = toPath(importer);
  const isMissing = (specifier: string): boolean =>
    specifier === missing || specifier.startsWith(`${missing}/`) || resolve(dirname(file), specifier) === missing;
  for (const [index, code] of (readText(file) ?? "").split("\n").entries()) {
    const found = !/^\s*(\/\/|\/?\*)/.test(code) && [...code.matchAll(IMPORT)].find((match) => isMissing(match[2]));
    if (found) return { file, line: index + 1, column: found.index + 1 };
  }
}

function findPlace(text: string, folder: string): Position | undefined {
  const [, missing, importer, requirer] = MISSING.exec(text) ?? [];
  if (missing) return placeOfImport(missing, importer ?? requirer);
  const compiled = ESBUILD.exec(text) ?? TYPESCRIPT.exec(text);
  if (compiled) {
    const column = Number(compiled[3]) + Number(compiled[0].includes("ERROR: "));
    return { file: nodePath().resolve(folder, compiled[1]), line: Number(compiled[2]), column };
  }
  return /^SyntaxError\b/m.test(text) ? placeOfHeader(text) : undefined;
}

/** The line that Node prints over a fatal error, which is the one that threw it. */
export function placeOfHeader(text: string): Position | undefined {
  const header = HEADER.exec(text);
  return header ? { file: header[1], line: Number(header[2]), column: (header[3]?.length ?? 0) + 1 } : undefined;
}

/** The place in the app's own code that an error's stack, or its text on standard error, points to. */
export function placeOfFailure(text: string, folder: string): Position | undefined {
  const place = findPlace(text.replace(COLOURS, ""), folder);
  return place && isAppCode(toPath(place.file)) ? place : undefined;
}

/** The exception with `place` as its first frame. The frames that it had are those of whoever imported the file. */
export function withPlace(exception: ExceptionInfo, place: Position): ExceptionInfo {
  const frames = exception.stack?.split("\n").filter((line) => /^\s+at /.test(line)) ?? [];
  const heading = `${exception.name}: ${exception.message ?? ""}`;
  return { ...exception, stack: [heading, `    at ${formatPosition(place)}`, ...frames].join("\n") };
}
