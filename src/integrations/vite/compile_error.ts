/** Describes what a Vite plugin throws for a file that it can't compile. */

import { readText } from "../../auto/app_files.ts";
import type { Foreign } from "../../auto/hook.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";
import { projectRoot } from "../../source/app_code.ts";
import { formatPosition, type Position, toPath } from "../../source/frames.ts";

// deno-lint-ignore no-control-regex
const COLOUR = /\x1b\[[\d;]*m/g;
/** A line of quoted source, or of the drawing around it. */
const CODE_FRAME = /^\s*(>?\s*\d*\s*[|│]|[╭╰─╷╵┌└])/;
/** The position as Oxc draws it, and as esbuild and Babel write it. */
const POSITION_IN_MESSAGE = /─\[ ?[^\n]+?:(\d+):(\d+) ?\]|:(\d+):(\d+): ERROR|\((\d+):(\d+)\)$/m;

/** Vite marks the errors of its plugins so, and the marks survive the way to a server's module runner. */
export function isCompileError(error: Foreign): boolean {
  return typeof error?.plugin === "string" && typeof error.id === "string";
}

/** A stylesheet's missing import comes without a position, but the message quotes the path as it is written. */
function positionOfQuote(file: string, message: string): Position | undefined {
  const quoted = /["']([^"'\n]{3,})["']/.exec(message)?.[1];
  const [before, ...after] = quoted && readText(file)?.split(quoted) || [];
  if (after.length !== 1) return undefined;
  const lines = before.split("\n");
  return { file, line: lines.length, column: lines.at(-1)!.length + 1 };
}

function positionOf(error: Foreign, message: string, id: string): Position {
  const loc = error?.loc ?? error?.errors?.[0]?.loc;
  const file = toPath(String(error?.loc?.file ?? id));
  // Rollup's columns count from 0, and Vite passes on as they are those of PostCSS and Sass, which count from 1.
  const firstColumn = error?.plugin === "vite:css" ? 1 : 0;
  if (loc?.line > 0) return { file, line: loc.line, column: (loc.column ?? 0) + 1 - firstColumn };
  const [line = 0, column] = POSITION_IN_MESSAGE.exec(message)?.slice(1).filter(Boolean).map(Number) ?? [];
  return line ? { file, line, column } : positionOfQuote(file, message) ?? { file, line };
}

/** The reason alone. Quoted source and positions would make one fault look like another after each edit. */
function reasonIn(message: string, file: string): string {
  const lines = message.split("\n");
  const frameAt = lines.findIndex((line) => CODE_FRAME.test(line));
  return lines.slice(0, frameAt > 0 ? frameAt : undefined).join(" ")
    .replace(/^\w+ failed with \d+ errors?:|\[[A-Z_]+\]|\bERROR:/g, "")
    .replaceAll(file, "\0").replace(/(?<!\S)\0(:\d+){0,2}:? ?| ?\(\d+:\d+\)/g, "").replaceAll("\0", file)
    .replaceAll(`${projectRoot()}/`, "")
    .replace(/\s+/g, " ").trim();
}

/** `id` is the module's. Where the compiler names no line, the message names the file and there is no stack. */
export function describeCompileError(error: Foreign, id: string = error.id): ExceptionInfo {
  const name = "CompileError";
  const printed = String(error?.message ?? error).replace(COLOUR, "");
  const position = positionOf(error, printed, id);
  const message = reasonIn(printed, position.file);
  if (!position.line) return { name, message: `${position.file.replace(`${projectRoot()}/`, "")}: ${message}` };
  return { name, message, stack: `${name}: ${message}\n    at ${formatPosition(position)}` };
}
