/** Reads JSON with comments, and adds to it without touching a character that was there. */

import { isObject } from "../../core/records/record_fields.ts";
import { getNodeValue, type Node, type ParseError, parseTree, printParseErrorCode } from "../../vendor/jsonc.ts";
import { refuseFile, type TextFile, withLineEndsOf } from "./text_file.ts";

type JsonObject = Record<string, unknown>;

const isBlank = (text: string): boolean => text.trim() === "";

function treeOf({ path, text }: TextFile): Node {
  const errors: ParseError[] = [];
  const isStrict = /(^|[\\/])package\.json$/.test(path);
  // A space in place of the byte order mark keeps every offset right.
  const tree = parseTree(text.replace(/^\ufeff/, " "), errors, {
    allowTrailingComma: !isStrict,
    disallowComments: isStrict,
  });
  if (errors.length > 0) {
    const [{ error, offset }] = errors;
    const reason = printParseErrorCode(error).replace(/\B[A-Z]/g, " $&").toLowerCase();
    refuseFile(path, `is not valid JSON: ${reason} on line ${text.slice(0, offset).split("\n").length}`);
  }
  return tree?.type === "object" ? tree : refuseFile(path, "must hold a JSON object");
}

/** The file's object. A missing or blank file gives an empty one. */
export function readJson(file: TextFile): JsonObject {
  return isBlank(file.text) ? {} : getNodeValue(treeOf(file));
}

/** The object under a top-level key, which may be absent. */
export function readSection(file: TextFile, section: string): JsonObject {
  const { [section]: value = {} } = readJson(file);
  return isObject(value) ? value as JsonObject : refuseFile(file.path, `must have an object as "${section}"`);
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", offset) + 1))![0];
}

/** Adds a last property to `object`, laid out as its neighbours are. */
function insertProperty(text: string, object: Node, key: string, value: unknown): string {
  const last = object.children!.at(-1);
  const closingAt = object.offset + object.length - 1;
  const lastEnd = last ? last.offset + last.length : object.offset + 1;
  // Only white space, comments and a trailing comma can follow the last property.
  const tail = text.slice(lastEnd, closingAt);
  const hasTrailingComma = tail.replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, "").includes(",");
  const comments = tail.trimEnd();
  const head = text.slice(0, lastEnd) + (last && !hasTrailingComma ? "," : "") + comments;
  const rest = text.slice(lastEnd + comments.length);
  const comma = hasTrailingComma ? "," : "";
  if (last && !tail.includes("\n")) return `${head} ${JSON.stringify(key)}: ${JSON.stringify(value)}${comma}${rest}`;

  const step = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const outer = indentAt(text, object.offset);
  const indent = last ? indentAt(text, last.offset) : outer + step;
  const property = `\n${JSON.stringify(key)}: ${JSON.stringify(value, null, step)}`.replaceAll("\n", `\n${indent}`);
  return head + withLineEndsOf(text, property + comma + (tail.includes("\n") ? "" : `\n${outer}`)) + rest;
}

/** The file's text with one more entry in a top-level section, which is added if need be. */
export function addToSection(file: TextFile, section: string, key: string, value: unknown): string {
  const text = isBlank(file.text) ? "{}\n" : file.text;
  const root = treeOf({ ...file, text });
  // Of two equal keys, parsers keep the last.
  const object = root.children!.findLast(({ children }) => children?.[0].value === section)?.children?.[1];
  return object ? insertProperty(text, object, key, value) : insertProperty(text, root, section, { [key]: value });
}
