/** Finds the line of the app's own source that began a piece of work. */

import { attempt } from "../core/attempt.ts";
import { isAppCode, projectRoot, relativeTo } from "./app_code.ts";
import { formatPosition, framesStart, MAX_STACK_LINES, parseFrame, type Position, toPath } from "./frames.ts";
import { type MapFinder, mapPosition } from "./source_maps.ts";

/** Through an ORM and its pool, the app's frame lies up to 14 deep. */
const DEFAULT_DEPTH = 30;
const MAX_REMEMBERED = 5000;
/** The runtime's own frames lie between a function and the line that awaits it, or maps a list over it. */
const RUNTIME_FILE = /^(?:$|node:|ext:|native$)/;

/** The part of V8's frame objects that is used. */
interface CallSite {
  getFileName(): string | null | undefined;
  getLineNumber(): number | null;
  getColumnNumber(): number | null;
  getFunctionName(): string | null;
  getScriptHash?(): string;
}

type FormatStack = (holder: object, frames: CallSite[]) => unknown;

const engine = Error as unknown as {
  stackTraceLimit: number;
  captureStackTrace(holder: object, below?: object): void;
  prepareStackTrace?: FormatStack;
};

/** A stack that has been captured but not yet turned into text, which costs far more. */
export class CapturedStack {
  declare stack?: unknown;
  /** The result of {@link siteOf}. It is `""` for none. */
  site: string | undefined = undefined;
  /**
   * Known once `site` is: the app's line that called the site's function, which may be a wrapper that all queries pass.
   * A function without a name is a callback or a handler, and whoever runs it says nothing about the work.
   */
  caller: string | undefined = undefined;
  /** How many frames it has, if they end before that caller could be seen. */
  cutAt: number | undefined = undefined;
}

/** By script and position. `""` stands for a frame that is not the app's. */
const sites = new Map<string, string>();
const mayBeApp = new Map<string, boolean>();
/** The formatter that was in place before {@link siteOfFrames} took over for one read. */
let hostFormatter: FormatStack | undefined;

function remember<Value>(cache: Map<string, Value>, key: string, value: Value): Value {
  if (cache.size >= MAX_REMEMBERED) cache.clear();
  cache.set(key, value);
  return value;
}

/** Captures the caller's stack. Frames from the function `below` inwards are left out, and don't count. */
export function captureStack(depth: number = DEFAULT_DEPTH, below: object = captureStack): CapturedStack {
  const captured = new CapturedStack();
  const { stackTraceLimit } = engine;
  try {
    engine.stackTraceLimit = depth;
    engine.captureStackTrace(captured, below);
    engine.stackTraceLimit = stackTraceLimit;
  } catch {
    // The host has frozen `Error`, or a formatter of its own threw. That costs the site alone.
    attempt(() => engine.stackTraceLimit = stackTraceLimit);
  }
  return captured;
}

/** The `site` of a position in running code, such as a profiler gives. None if it is not the app's. */
export function siteAt(position: Position, findMap?: MapFinder): string | undefined {
  const mapped = mapPosition(position, findMap);
  const path = toPath(mapped.file);
  return isAppCode(path) ? formatPosition({ ...mapped, file: relativeTo(projectRoot(), path) }) : undefined;
}

/** The same for the first such frame in a stack's text, or `""`. */
export function siteOfText(stack: string, message?: unknown, findMap?: MapFinder): string {
  for (const line of stack.slice(framesStart(stack, message)).split("\n", MAX_STACK_LINES)) {
    const frame = line.includes("/node_modules/") ? undefined : parseFrame(line);
    const site = frame && siteAt(frame, findMap);
    if (site) return site;
  }
  return "";
}

/** The app's line that called the function in which `site` lies, from a stack's text. See `CapturedStack`. */
export function callerInText(stack: unknown, site: string): string | undefined {
  const lines = String(stack).split("\n", MAX_STACK_LINES);
  const at = lines.findIndex((line) => siteOfText(line) === site);
  const name = parseFrame(lines[at] ?? "")?.functionName;
  const next = lines.slice(at + 1).find((line) => !RUNTIME_FILE.test(parseFrame(line)?.file ?? ""));
  return name && !name.includes("<") && siteOfText(next ?? "") || undefined;
}

/** Formats only a frame that has not been seen before. Its text has the runtime's maps applied, and its object not. */
function siteOfFrame(captured: object, frame: CallSite): string {
  // Evaluated code has no file name.
  const file = frame.getFileName();
  if (file && !(mayBeApp.get(file) ?? remember(mayBeApp, file, isAppCode(toPath(file))))) return "";
  // The hash tells a module from the one that a hot reload replaced.
  const key = `${frame.getLineNumber()}:${frame.getColumnNumber()}:${file}:${frame.getScriptHash?.()}`;
  return sites.get(key) ??
    remember(sites, key, siteOfText(String(hostFormatter?.(captured, [frame]) ?? `at ${frame}`)));
}

function noteSite(holder: object, frames: CallSite[]): string {
  const captured = holder as CapturedStack;
  const at = frames.findIndex((frame) => captured.site = siteOfFrame(captured, frame));
  if (!frames[at]?.getFunctionName()) return "";
  const next = frames.find((frame, index) => index > at && !RUNTIME_FILE.test(frame.getFileName() ?? ""));
  if (next) captured.caller = siteOfFrame(captured, next) || undefined;
  else captured.cutAt = frames.length;
  return "";
}

function readSite(captured: CapturedStack): string {
  hostFormatter = engine.prepareStackTrace;
  engine.prepareStackTrace = noteSite;
  try {
    const { stack } = captured;
    // An engine that formats as it captures never asks the formatter now.
    if (captured.site !== undefined) return captured.site;
    const site = siteOfText(String(stack));
    if (site) captured.caller = callerInText(stack, site);
    return site;
  } finally {
    engine.prepareStackTrace = hostFormatter;
  }
}

/** The first frame of the app's own source in a captured stack or an error's, as `src/users.ts:41:9`. */
export function siteOf(source: CapturedStack | { stack?: unknown; message?: unknown } | undefined): string | undefined {
  if (source instanceof CapturedStack) return (source.site ??= attempt(() => readSite(source)) ?? "") || undefined;
  return attempt(() => typeof source?.stack === "string" && siteOfText(source.stack, source.message)) || undefined;
}

/** Gives a record the `site` and the `caller` that a stack shows, and returns the site. */
export function noteLines(record: Record<string, unknown>, captured: CapturedStack | undefined): string | undefined {
  const site = siteOf(captured);
  if (!site) return undefined;
  record.site = site;
  if (captured!.caller) record.caller = captured!.caller;
  return site;
}

/** The app's line that led to this call. */
export function callSite(depth?: number): string | undefined {
  return siteOf(captureStack(depth, callSite));
}
