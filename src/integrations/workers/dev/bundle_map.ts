import type * as Fs from "node:fs";
import type * as Path from "node:path";
import { attempt } from "../../../core/attempt.ts";
import { builtin } from "../../../core/runtime.ts";
import { createPositionMap, type PositionMap } from "../../../source/position_map.ts";

/**
 * The map of a bundle of wrangler's, if it has one. It is read now, since wrangler overwrites or deletes it at the next
 * edit, and decoded when a frame needs it.
 */
export function keepBundleMap(bundle: string): PositionMap | undefined {
  const text = attempt(() => builtin<typeof Fs>("fs")!.readFileSync(`${bundle}.map`, "utf8"));
  if (!text) return undefined;
  let map: PositionMap | undefined;
  return (line, column) => {
    map ??= createPositionMap(JSON.parse(text), builtin<typeof Path>("path")!.dirname(bundle));
    return map(line, column);
  };
}
