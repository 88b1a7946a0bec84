/** An exception as Python prints it: the cause first, then the frames, then the name and the message. */

import { MAX_CAUSES } from "../../core/records/causes.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";

/** The line that opens a traceback. In an exception group, it and all that follow start with a margin. */
export const TRACEBACK = /^(?: *[+|] )?(?:Exception Group )?Traceback \(most recent call last\):$/m;
const WAS_THE_CAUSE = "\n\nThe above exception was the direct cause of the following exception:\n\n";
const WAS_BEING_HANDLED = "\n\nDuring handling of the above exception, another exception occurred:\n\n";
const HEADING = /^([\w.<>]+)(?:: ([^]*)|\n[^]*)?$/;
const FIRST_MEMBER = /^ +\+-\+-+ 1 -+\n/m;
const MAX_MEMBERS = 10;
const MAX_GROUP_DEPTH = 3;

/** Python indents the frames and their source. What follows them may have any number of lines. */
function headingOf(traceback: string): { name: string; message?: string } {
  const lines = traceback.trimEnd().split("\n");
  const start = lines.findIndex((line) => !line.startsWith("  ") && !TRACEBACK.test(line));
  const [, name = "Error", message] = start >= 0 && HEADING.exec(lines.slice(start).join("\n")) || [];
  return { name, message };
}

/** A group's members stand below it, two columns further in, each after a numbered rule. */
function readGroup(printed: string, firstMember: RegExpExecArray, depth: number): ExceptionInfo {
  const stack = printed.slice(0, firstMember.index).replace(/^ {2}[+|] ?/gm, "");
  const members = printed.slice(firstMember.index + firstMember[0].length)
    .split(/^ {4}\+-+(?: (?:\d+|\.{3}) -+)?$\n?/m, depth < MAX_GROUP_DEPTH ? MAX_MEMBERS : 0)
    .filter((member) => member.trim());
  const errors = members.map((member) => {
    const margin = FIRST_MEMBER.test(member) ? /^ {2}/gm : /^ {4}\| ?/gm;
    return readTraceback(member.replace(margin, ""), depth + 1);
  });
  return { ...headingOf(stack), stack, errors };
}

/** What was being handled when it was raised is no cause, but stays in the stack. */
function readException(stack: string, depth: number): ExceptionInfo {
  const own = stack.split(WAS_BEING_HANDLED).at(-1)!;
  const firstMember = FIRST_MEMBER.exec(own);
  return firstMember ? readGroup(own, firstMember, depth) : { ...headingOf(own), stack };
}

export function readTraceback(printed: string, depth = 0): ExceptionInfo {
  const causes = printed.replaceAll("\r\n", "\n").split(WAS_THE_CAUSE);
  const last = causes.pop()!;
  // The deepest causes say the most.
  return [...causes.slice(0, MAX_CAUSES), last].reduce((cause: ExceptionInfo | undefined, stack): ExceptionInfo => {
    const exception = readException(stack, depth);
    return { ...exception, cause: cause ?? exception.errors?.[0] };
  }, undefined)!;
}
