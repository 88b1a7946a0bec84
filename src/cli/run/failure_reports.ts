/** Reads what Node, Bun, Deno and Nest's compiler print when an app dies or can't start. */

import { COLOURS } from "../../auto/process/failure_place.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";
import { withoutPrivateData } from "../../instrument/echoed_input.ts";

/** One failure, as it was printed. */
export interface FailureReport {
  text: string;
  exception: ExceptionInfo;
  /** The lines over its heading, where Node shows the code that threw. */
  excerpt?: string;
}

/** Which of the formats that have no last line of their own to look for. An app might print their like itself. */
export interface Expected {
  deno: boolean;
  bunHot: boolean;
  nest: boolean;
}

export interface ReportReader {
  read(text: string): void;
  /** The program has ended with a failure. */
  end(): void;
}

const MAX_LINES = 200;
const MAX_LINE_LENGTH = 2000;
/** `concurrently`, `turbo` and `pnpm -r` put a label before each line, which is the first group in each of these. */
const RUNTIME_FOOTER = /^(.*?)(?:Node\.js v\d+\.\d+\.\d+|Bun v\d+\.\d+\.\d+\S* \(.*\))$/;
const DENO_WATCHER = /^(.*?)(?:Watcher|HMR) Process failed\./;
const OUT_OF_MEMORY = /^.*?FATAL ERROR: (.*heap out of memory)$/;
const COMPILE_ERROR = /^.*?(\S+\.[cm]?tsx?[(:]\d+[,:]\d+(?:\):| -) error (TS\d+): (.*))/;
const COMPILE_END = /Found \d+ error/;
const HEADING =
  /^(?:error: (?:Uncaught (?:\(in promise\) )?)?)?\[?(\w*(?:Error|Exception|NotCapable|InUse)\w*)(?: \[(\w+)\])?(?:: (.*))?$|^error: (.*)/;
/** Under `--hot` these two have no footer: a caret, a message and one bare position; and a missing module. */
const BUN_RELOAD =
  /\^\nerror: .*\n {4}at (?:\/|[A-Z]:).*:\d+:\d+$|(?:^|\n)error: Cannot find (?:module|package) '.*' from '.*'$/;
const FRAME = /^\s+at /;
/** The lines of code that are printed over a heading. */
const EXCERPT_LINES = 8;

/** The last error in some lines. Causes are indented, so they are not taken for it. */
function lastReport(lines: string[]): FailureReport | undefined {
  const at = lines.findLastIndex((line) => HEADING.test(line));
  if (at < 0) return undefined;
  const [, name = "Error", code, named, bare] = HEADING.exec(lines[at])!;
  // Deno may add the frames of its own Rust code.
  const below = lines.slice(at + 1).join("\n").split("\nStack backtrace:")[0].split("\n");
  const firstFrame = below.findIndex((line) => FRAME.test(line));
  const frames = below.slice(Math.max(firstFrame, 0));
  const ownFrames = frames.slice(0, [...frames, ""].findIndex((line) => !FRAME.test(line)));
  // Only these messages go on over more lines. Under any other lies an excerpt of code.
  const first = named ?? bare ?? "";
  const second = /Transform failed|Unable to compile/.test(first) ? `\n${below[0]}` : "";
  const message = withoutPrivateData(first + second);
  const stack = [`${name}: ${message}`, ...ownFrames.map((frame) => frame.replace(/ \{$/, ""))].join("\n");
  // Over any other heading may lie what the app printed before.
  const text = lines.slice(name === "SyntaxError" ? Math.max(0, at - EXCERPT_LINES) : at).join("\n");
  const excerpt = lines.slice(Math.max(0, at - EXCERPT_LINES), at).join("\n");
  return { text, excerpt, exception: { name, message, stack, ...code && { code } } };
}

export function createReportReader(expected: Expected, onReport: (report: FailureReport) => void): ReportReader {
  let lines: string[] = [];
  let unfinished = "";
  let hasCompileError = false;

  function report(label: string): void {
    const own = lines.filter((line) => line.startsWith(label.trimEnd())).map((line) => line.slice(label.length));
    lines = [];
    const found = lastReport(own);
    if (found) onReport(found);
  }

  /** Nest starts no app while there is an error. The first of each compilation stands for the rest. */
  function readCompilerLine(line: string): void {
    const [, text, code, message] = !hasCompileError && COMPILE_ERROR.exec(line) || [];
    if (text) onReport({ text, exception: { name: "CompileError", message, code } });
    hasCompileError = (hasCompileError || !!text) && !COMPILE_END.test(line);
  }

  function readLine(line: string): void {
    const footer = RUNTIME_FOOTER.exec(line) ?? (expected.deno ? DENO_WATCHER.exec(line) : null);
    if (footer) return report(footer[1]);
    if (lines.push(line) > 2 * MAX_LINES) lines = lines.slice(-MAX_LINES);
    const [text, message] = line.includes("FATAL ERROR") && OUT_OF_MEMORY.exec(line) || [];
    if (text) onReport({ text, exception: { name: "OutOfMemory", message } });
    if (expected.nest) readCompilerLine(line);
    if (expected.bunHot && BUN_RELOAD.test(lines.slice(-3).join("\n"))) report("");
  }

  return {
    read(text) {
      const complete = (unfinished + text).split("\n");
      unfinished = complete.pop()!.slice(0, MAX_LINE_LENGTH);
      for (const line of complete) readLine(line.slice(0, MAX_LINE_LENGTH).replace(COLOURS, "").trimEnd());
    },
    end() {
      // Deno's own message is the last thing that it prints, and all its other lines are indented or blank.
      const lastSaid = lines.findLastIndex((line) => line.startsWith("error: "));
      const isLast = lines.slice(lastSaid + 1).filter((line) => /^\S/.test(line)).length <= EXCERPT_LINES;
      if (expected.deno && lastSaid >= 0 && isLast) report("");
    },
  };
}
