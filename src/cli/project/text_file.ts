/** A project's text file, read so that it can be written back with nothing lost. */

import { readFileSync } from "node:fs";
import { QueryError } from "../../query/query_error.ts";
import { word } from "../../query/wording.ts";

export interface TextFile {
  /** Relative to the project. */
  path: string;
  /** With its byte order mark, if it has one. Empty for a file that is not there. */
  text: string;
  exists: boolean;
}

/** The message never quotes the file, which may hold keys. */
export function refuseFile(path: string, reason: string): never {
  throw new QueryError("unreadable", `${word(path)} ${reason}.`);
}

export function readTextFile(path: string): TextFile {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const { code, name } = error as NodeJS.ErrnoException;
    if (code === "ENOENT") return { path, text: "", exists: false };
    return refuseFile(path, code === "EISDIR" ? "is a folder, not a file" : `can't be read (${code ?? name})`);
  }
  try {
    if (!bytes.includes(0)) {
      return { path, text: new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes), exists: true };
    }
  } catch {
    // It is refused below, as UTF-16 is.
  }
  return refuseFile(path, "is not UTF-8 text");
}

/** `addition` with the line ends that `text` uses. */
export function withLineEndsOf(text: string, addition: string): string {
  return text.includes("\r\n") ? addition.replaceAll("\n", "\r\n") : addition;
}

/** `text` with a paragraph at its end, after an empty line. */
export function appendParagraph(text: string, paragraph: string): string {
  const gap = /^\ufeff?$|\n\r?\n$/.test(text) ? "" : text.endsWith("\n") ? "\n" : "\n\n";
  return text + withLineEndsOf(text, `${gap}${paragraph}\n`);
}
