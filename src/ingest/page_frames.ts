/** Finds every place in which a page's record names a line of code. */

import type { Fields } from "../core/context/span.ts";
import { isObject } from "../core/records/record_fields.ts";

type MapStack = (stack: string) => string;

/** More errors than the writer keeps of one record. A client may send any number. */
const MAX_ERRORS = 30;

function mapExceptions(exception: unknown, mapStack: MapStack): void {
  const errors = [exception];
  for (const error of errors) {
    if (!isObject(error)) continue;
    if (typeof error.stack === "string") error.stack = mapStack(error.stack);
    const inner = [error.cause, ...Array.isArray(error.errors) ? error.errors : []].filter(isObject);
    errors.push(...inner.slice(0, MAX_ERRORS - errors.length));
  }
}

/** An uncaught error's position, which is all that there is for a syntax error or a thrown string. */
function mapPosition(attrs: Record<string, unknown>, mapStack: MapStack): void {
  const { mechanism, file, line, column } = attrs;
  if (mechanism !== "uncaught" || typeof file !== "string" || !file) return;
  const frame = `    at ${file}:${line}:${column}`;
  const mapped = mapStack(frame);
  if (mapped === frame) return;
  const position = /^\s*at (.+):(\d+):(\d+)$/.exec(mapped);
  attrs.file = position?.[1];
  attrs.line = position ? Number(position[2]) : undefined;
  attrs.column = position ? Number(position[3]) : undefined;
}

/** Changes the record in place. */
export function mapPageFrames({ exception, attrs }: Fields, mapStack: MapStack): void {
  mapExceptions(exception, mapStack);
  if (!isObject(attrs)) return;
  mapPosition(attrs, mapStack);
  if (typeof attrs.componentStack === "string") attrs.componentStack = mapStack(attrs.componentStack);
}
