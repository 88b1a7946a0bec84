/** Finds the frames of a stack trace that are in the user's own code. */

import process from "node:process";
import { attempt } from "../core/attempt.ts";
import { causeChain } from "../core/records/causes.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { textOf } from "./record_fields.ts";
import { word } from "./wording.ts";

export interface Frame {
  /** `path:line:column`, relative to the working directory when it lies within it. */
  place: string;
  functionName: string;
}

const MAX_LINES = 100;
const MAX_LINE_LENGTH = 1000;
const POSITION = /:\d+(?::\d+)?$/;
/** Runtimes (`node:`, Deno's `ext:`, Bun's `native`), extensions, and the places that packages are loaded from. */
const FOREIGN = [
  /^(?:node|ext|deno|bun|npm|jsr|cloudflare|wasm|native|unknown|[\w-]+-(?:internal|extension)):|^internal[/:]|^\[|<anonymous>/,
  /(?:^|\/)(?:node_modules|\.wrangler\/tmp\/bundle-\w+|\.vite\/deps|deno\/npm|\.bun\/install)\//,
  /^https:\/\/(?:jsr\.io|deno\.land|esm\.sh|unpkg\.com|cdn\.jsdelivr\.net)\//,
  /\/agent-telemetry\/(?:src|adapters|browser|dist)\//,
];

/** A URL or a Windows path, as a path with forward slashes. A query holds only a dev server's cache key. */
function toPath(location: string): string {
  const path = location.replaceAll("\\", "/").replace(/\?[^:]*/, "");
  if (!path.startsWith("file://")) return path;
  return (attempt(() => decodeURIComponent(path)) ?? path).replace(/^file:\/\/(?:\/(?=[A-Za-z]:))?/, "");
}

/** This package's own folders, which in a source checkout are under no `node_modules`. */
const OWN_FOLDERS = ["src", "adapters", "browser"].map((name) =>
  toPath(import.meta.url).replace(/src\/query\/[^/]+$/, `${name}/`)
);

function isForeign(path: string): boolean {
  return FOREIGN.some((pattern) => pattern.test(path)) || OWN_FOLDERS.some((folder) => path.startsWith(folder));
}

/** Reads V8's `at f (file:1:2)` and `at file:1:2`, and Firefox's and Safari's `f@file:1:2`. */
export function parseFrame(line: string): { location: string; functionName: string } | undefined {
  const text = line.length > MAX_LINE_LENGTH ? "" : line.trim();
  const [, functionName = "", location = ""] = text.startsWith("at ")
    ? /^at (?:async )?(.*?) \((.*)\)$/.exec(text) ?? /^at (?:async )?()(.*)$/.exec(text) ?? []
    : /^([^\s@]*)@(\S+)$/.exec(text) ?? [];
  return POSITION.test(location) ? { location, functionName } : undefined;
}

function relativeToHere(path: string): string {
  const here = `${toPath(attempt(() => process.cwd()) ?? "")}/`;
  return here.length > 2 && path.startsWith(here) ? path.slice(here.length) : path;
}

/** The first `count` frames in the user's code, innermost first. */
export function userFrames(exception: Record<string, unknown>, count: number): Frame[] {
  const stack = textOf(exception.stack);
  const message = `: ${textOf(exception.message)}\n`;
  // A message can hold lines that look like frames.
  const messageAt = stack.indexOf(message);
  const frames: Frame[] = [];
  for (const line of stack.slice(messageAt < 0 ? 0 : messageAt + message.length).split("\n", MAX_LINES)) {
    const frame = parseFrame(line);
    const path = frame && toPath(frame.location);
    if (!path || isForeign(path)) continue;
    const functionName = frame.functionName.replace(/ \[as .*/, "").replace(/^(?:Object|null|Module)\./, "");
    const isNamed = functionName !== "eval" && !functionName.includes("<");
    if (frames.push({ place: relativeToHere(path), functionName: isNamed ? functionName : "" }) === count) break;
  }
  return frames;
}

/** Where the trouble began in the user's code: the first such frame of the deepest cause that has one. */
export function originOf(exception: unknown): Frame | undefined {
  for (const link of causeChain(exception).reverse()) {
    const [frame] = userFrames(link, 1);
    if (frame) return frame;
  }
}

/** The same for a record. A browser reports an uncaught error's position even when it has no stack. */
export function originOfRecord({ exception, source, attrs }: TelemetryRecord): Frame | undefined {
  const frame = originOf(exception);
  if (frame || source !== "browser" || !attrs?.file) return frame;
  return originOf({ stack: `at ${[attrs.file, attrs.line, attrs.column].map(textOf).filter(Boolean).join(":")}` });
}

export function formatFrame({ place, functionName }: Frame): string {
  return `at ${word(place)}${functionName && ` (${word(functionName)})`}`;
}
