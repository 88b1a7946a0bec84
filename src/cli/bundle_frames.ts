/**
 * Maps places in `wrangler dev`'s bundle back to the source. It has to happen while records are collected, since
 * wrangler rewrites the bundle at each change and deletes it when it stops.
 */

import { statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { attempt } from "../core/attempt.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { keepBundleMap } from "../integrations/workers/dev/bundle_map.ts";
import { siteOfText } from "../source/call_site.ts";
import { toPath } from "../source/frames.ts";
import type { PositionMap } from "../source/position_map.ts";
import { mapException, type MapFinder } from "../source/source_maps.ts";

const BUNDLE = /(?:^|\/)\.wrangler\/tmp\/[\w-]+\/[\w.-]+$/;

let latest: { path: string; changedAt: number; map: PositionMap | undefined } | undefined;

const findBundleMap: MapFinder = (file) => {
  if (!BUNDLE.test(toPath(file))) return undefined;
  const path = resolve(toPath(file));
  const changedAt = statSync(`${path}.map`).mtimeMs;
  if (latest?.path !== path || latest.changedAt !== changedAt) latest = { path, changedAt, map: keepBundleMap(path) };
  const { map } = latest;
  // A frame stays the URL that it was.
  return map && ((line, column) => {
    const position = map(line, column);
    return position && { ...position, file: pathToFileURL(position.file).href };
  });
};

/** Changes the record's stacks and its `site` in place. A place without a map stays as it is. */
export function mapBundleFrames(record: TelemetryRecord): void {
  const { exception, site } = record;
  if (exception) record.exception = attempt(() => mapException(exception, findBundleMap)) ?? exception;
  if (typeof site === "string" && site.includes(".wrangler/tmp/")) {
    record.site = siteOfText(`    at ${site}`, undefined, findBundleMap) || undefined;
  }
}
