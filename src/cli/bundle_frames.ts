/**
 * Maps stack frames in `wrangler dev`'s bundle back to the source. It has to happen while records are collected, since
 * wrangler rewrites the bundle at each change and deletes it when it stops.
 */

import { readFileSync, statSync } from "node:fs";
import { SourceMap, type SourceMapping } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { attempt } from "../core/attempt.ts";
import { causeChain } from "../core/records/causes.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { parseFrame } from "../query/stack_frames.ts";

const IN_BUNDLE = /^(file:\/\/\/.*\/\.wrangler\/tmp\/[\w-]+\/[\w.-]+):(\d+):(\d+)$/;

let latest: { path: string; changedAt: number; map: SourceMap } | undefined;

function mapOf(bundle: string): SourceMap {
  const path = `${fileURLToPath(bundle)}.map`;
  const changedAt = statSync(path).mtimeMs;
  if (latest?.path !== path || latest.changedAt !== changedAt) {
    const payload = JSON.parse(readFileSync(path, "utf8"));
    latest = { path, changedAt, map: new SourceMap(payload) };
  }
  return latest.map;
}

function originalLocation(location: string): string | undefined {
  const [, bundle, line, column] = IN_BUNDLE.exec(location) ?? [];
  if (!bundle) return undefined;
  const entry: Partial<SourceMapping> = mapOf(bundle).findEntry(Number(line) - 1, Number(column) - 1);
  if (!entry.originalSource) return undefined;
  const source = pathToFileURL(resolve(fileURLToPath(bundle), "..", entry.originalSource));
  return `${source}:${entry.originalLine! + 1}:${entry.originalColumn! + 1}`;
}

function mapLine(line: string): string {
  const location = parseFrame(line)?.location;
  const original = location && attempt(() => originalLocation(location));
  return original ? line.replace(location, () => original) : line;
}

/** Changes the record's stacks in place. A frame without a map stays as it is. */
export function mapBundleFrames(record: TelemetryRecord): void {
  for (const exception of causeChain(record.exception)) {
    const { stack } = exception;
    if (typeof stack === "string" && stack.includes("/.wrangler/")) {
      exception.stack = stack.split("\n").map(mapLine).join("\n");
    }
  }
}
