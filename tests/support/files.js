import { existsSync, mkdtempSync, readdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A new empty folder. The test command removes it, by giving each run a temporary folder of its own. */
export function tempDir() {
  return realpathSync(mkdtempSync(join(tmpdir(), "case-")));
}

/** Replaces a watched file in one step. A plain write empties it first, and a watcher may run that version too. */
export function save(file, text) {
  const draft = join(tempDir(), "draft");
  writeFileSync(draft, text);
  renameSync(draft, file);
}

/** The text of a log folder's backups and its current file, oldest first. */
export function readLogText(dir, name = "telemetry.jsonl") {
  if (!existsSync(dir)) return "";
  const age = (file) => Number(file.slice(name.length + 1));
  const files = readdirSync(dir).filter((file) => file.startsWith(name) && !Number.isNaN(age(file)));
  return files.sort((a, b) => age(b) - age(a)).map((file) => readFileSync(join(dir, file), "utf8")).join("");
}

/** The records in a log folder, oldest first. A line that is not JSON, or is empty, fails the test. */
export function readLog(dir, name) {
  return readLogText(dir, name).split("\n").slice(0, -1).map((line) => JSON.parse(line));
}
