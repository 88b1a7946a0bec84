/** Turns what `--from` names into files, oldest first. */

import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../../core/attempt.ts";
import { logDirOf } from "../../core/log_location.ts";
import { readEnv } from "../../core/runtime.ts";
import { QueryError } from "../query_error.ts";
import { compareText } from "../record_fields.ts";
import { quote } from "../wording.ts";
import { exists, logsElsewhere } from "./workspace_logs.ts";

export const STDIN = "-";
/** Where the npm package `agent-telemetry` 0.10 writes, in a folder for each run. */
const SNAKE_CASE_DIR = ".agent-telemetry";
const JSON_LINES = /\.(jsonl|ndjson)([.-]\d+)?(\.gz)?$/;
const OTHER_LOGS = /\.(log|json|txt|out)([.-]\d+)?(\.gz)?$|\.gz$/;
const NOT_EVENTS = new Set(["replay", "node_modules"]);

/** A log's name without its backup number, and that number. */
export function splitBackup(path: string): [log: string, age: number] {
  const [, log, age = 0] = /^(.*?)(?:\.(\d+))?(?:\.gz)?$/s.exec(path)!;
  return [log, Number(age)];
}

function oldestFirst(a: string, b: string): number {
  const [[logA, ageA], [logB, ageB]] = [splitBackup(a), splitBackup(b)];
  return compareText(logA, logB) || ageB - ageA;
}

/** Rotation may take a file away at any moment. */
function statOf(path: string): ReturnType<typeof statSync> {
  return attempt(() => statSync(path));
}

function filesUnder(dir: string, depth: number): string[] {
  return (attempt(() => readdirSync(dir)) ?? []).flatMap((name) => {
    const path = join(dir, name);
    if (NOT_EVENTS.has(name) || name.endsWith(".lock") || name.startsWith(".")) return [];
    const stats = statOf(path);
    if (stats?.isDirectory()) return depth > 0 ? filesUnder(path, depth - 1) : [];
    return stats?.isFile() ? [path] : [];
  });
}

/** A folder's JSONL files. Others count only when there are none, since they may hold the same records as console text. */
function listDirectory(dir: string): string[] {
  const files = filesUnder(dir, 1).sort(oldestFirst);
  const matching = [JSON_LINES, OTHER_LOGS].map((pattern) => files.filter((file) => pattern.test(file)));
  return matching.find((list) => list.length > 0) ?? filesUnder(dir, 0).sort(oldestFirst);
}

/** The files at a place, or `undefined` when nothing is there. */
export function listFiles(place: string): string[] | undefined {
  if (place === STDIN) return [place];
  try {
    return statSync(place).isDirectory() ? listDirectory(place) : [place];
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTDIR") return undefined;
    throw new QueryError("unreadable", `Can't read ${quote(place)}: ${message}`);
  }
}

/** The place to read, with a note where that is not the one that a user would assume. */
export function findDefaultPlace(): { place: string; note?: string } {
  const usual = logDirOf({});
  if (readEnv("AGENT_TELEMETRY_DIR") || listFiles(usual)?.length) return { place: usual };
  if (exists(SNAKE_CASE_DIR)) return { place: SNAKE_CASE_DIR };
  const [place, ...others] = logsElsewhere();
  if (!place) return { place: usual };
  const rest = others.slice(0, 3).map((other) => quote(other)).join(", ");
  return {
    place,
    note: `Read from ${quote(place)}.${rest && ` There are logs in ${rest} too: name them with --from.`}`,
  };
}

export function defaultPlace(): string {
  return findDefaultPlace().place;
}
