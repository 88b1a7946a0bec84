/** A frame of a server's module names the same file before and after it is mapped. This remembers which ones are. */

import { setBounded } from "../../core/bounded_map.ts";
import { globalState } from "../../core/global_state.ts";
import { formatPosition, parseFrame, type Position } from "../../source/frames.ts";

const MAX_REMEMBERED = 2000;

function mappedLocations(): Map<string, true> {
  return (globalState() as { viteMapped?: Map<string, true> }).viteMapped ??= new Map();
}

/** `error` is an error or its description, whose stack is in the source by now. */
export function noteAsMapped(error: { stack?: unknown; cause?: unknown; errors?: unknown[] }, depth = 0): void {
  for (const line of String(error.stack).split("\n")) {
    const location = parseFrame(line)?.location;
    if (location) setBounded(mappedLocations(), location, true, MAX_REMEMBERED);
  }
  if (depth > 5) return;
  for (const inner of [error.cause, ...error.errors ?? []]) if (inner) noteAsMapped(inner, depth + 1);
}

export function isMapped(position: Position): boolean {
  return mappedLocations().has(formatPosition(position));
}
