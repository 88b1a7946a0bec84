/** Reads the frames of a JavaScript stack trace. */

import { attempt } from "../core/attempt.ts";

/** A place in a file. Lines and columns count from 1. */
export interface Position {
  /** A path or a URL, as the frame has it. */
  file: string;
  line: number;
  column?: number;
}

export interface ParsedFrame extends Position {
  /** The frame's own text for its position. */
  location: string;
  functionName: string;
}

/** The most lines of a stack that are read. */
export const MAX_STACK_LINES = 100;
const MAX_LINE_LENGTH = 1000;
const POSITION = /^(.*?):(\d+)(?::(\d+))?$/;

/** Reads V8's `at f (file:1:2)` and `at file:1:2`, and Firefox's and Safari's `f@file:1:2`. */
export function parseFrame(frame: string): ParsedFrame | undefined {
  const text = frame.length > MAX_LINE_LENGTH ? "" : frame.trim();
  const [, functionName = "", location = ""] = text.startsWith("at ")
    ? /^at (?:async )?(.*?) \((.*)\)$/.exec(text) ?? /^at (?:async )?()(.*)$/.exec(text) ?? []
    : /^([^\s@]*)@(\S+)$/.exec(text) ?? [];
  const [, file, line, column] = POSITION.exec(location) ?? [];
  if (!line) return undefined;
  return { location, functionName, file, line: Number(line), column: column ? Number(column) : undefined };
}

/** Where a stack's frames begin. The message before them can hold lines that look like frames. */
export function framesStart(stack: string, message: unknown): number {
  const heading = `: ${typeof message === "string" ? message : ""}\n`;
  const at = stack.indexOf(heading);
  return at < 0 ? 0 : at + heading.length;
}

export function formatPosition({ file, line, column }: Position): string {
  return column === undefined ? `${file}:${line}` : `${file}:${line}:${column}`;
}

/** A URL or a Windows path, as a path with forward slashes. A query holds only a dev server's cache key. */
export function toPath(file: string): string {
  const path = file.replaceAll("\\", "/").replace(/\?[^:]*/, "");
  if (!path.startsWith("file://")) return path;
  return (attempt(() => decodeURIComponent(path)) ?? path).replace(/^file:\/\/(?:\/(?=[A-Za-z]:))?/, "");
}

export function isAbsolutePath(path: string): boolean {
  return /^(?:[A-Za-z]:)?\//.test(path);
}
