/** Finds and reads stored replays. */

import { statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { attempt } from "../core/attempt.ts";
import { REPLAY_EXTENSION, REPLAY_FOLDER, type ReplayEvent } from "../core/replay_format.ts";
import { VISIT_ID } from "../core/ingest_protocol.ts";
import { defaultPlace, listFiles } from "../query/files/list_files.ts";
import { isObject } from "../query/record_fields.ts";

/** What a browser would go and fetch, or connect to ahead of time, whatever a content security policy says. */
const REACHES_OUT = /^(?:rel|http-equiv|src|srcdoc|data)$/i;

/** `replay/` beside each file of the log, and then in the log directory, where a source that is no file has them. */
export function replayFolders(from: string[]): string[] {
  const places = [...from, attempt(defaultPlace) ?? []].flat();
  const logFolders = places.flatMap((place) => [place, ...(attempt(() => listFiles(place)) ?? []).map(dirname)]);
  return [...new Set(logFolders)].map((folder) => join(folder, REPLAY_FOLDER));
}

/** Changes when a visit's file is added or removed. */
export function revisionOfFolders(folders: string[]): string {
  return folders.map((folder) => attempt(() => statSync(folder).mtimeMs) ?? "").join();
}

export function findReplay(folders: string[], sessionId: string): string | undefined {
  if (!VISIT_ID.test(sessionId)) return undefined;
  const paths = folders.map((folder) => join(folder, sessionId + REPLAY_EXTENSION));
  return paths.find((path) => attempt(() => statSync(path).isFile()));
}

/** A reviver for `JSON.parse`. Snapshots and later changes alike keep an element's attributes under this one key. */
function withoutOutsideReferences(key: string, value: unknown): unknown {
  if (key !== "attributes" || typeof value !== "object" || value === null) return value;
  const isKept = ([name, text]: [string, unknown]): boolean =>
    !REACHES_OUT.test(name) || name === "src" && typeof text === "string" && text.startsWith("data:image/");
  // A list of changes has this name too, and each of its items has been through here already.
  return Array.isArray(value) ? value : Object.fromEntries(Object.entries(value).filter(isKept));
}

function isReplayEvent(value: unknown): value is ReplayEvent {
  return isObject(value) && Number.isInteger(value.type) && Number.isFinite(value.timestamp) && isObject(value.data);
}

/** A visit's events in order of time, without torn lines. */
export async function readReplay(path: string): Promise<ReplayEvent[]> {
  const lines = (await readFile(path, "utf8")).split("\n");
  const events = lines.map((line): unknown => attempt(() => JSON.parse(line, withoutOutsideReferences)));
  return events.filter(isReplayEvent).sort((a, b) => a.timestamp - b.timestamp);
}
