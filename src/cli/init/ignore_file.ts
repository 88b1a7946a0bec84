/** Keeps the log, which holds the app's data, out of the repository. */

import { spawnSync } from "node:child_process";
import { attempt } from "../../core/attempt.ts";
import { DEFAULT_FILENAME } from "../../core/log_location.ts";
import { appendParagraph, readTextFile } from "../project/text_file.ts";
import { change, type Step } from "./step.ts";

/** The exit code of `git check-ignore` for a path that git would add. Outside a repository it has another. */
const NOT_IGNORED = 1;

export function planIgnoreRule(): Step | undefined {
  const check = attempt(() => spawnSync("git", ["check-ignore", "--quiet", "--no-index", `logs/${DEFAULT_FILENAME}`]));
  if (check?.status !== NOT_IGNORED) return undefined;
  const file = readTextFile(".gitignore");
  return change(file, appendParagraph(file.text, "/logs/"), "a rule that keeps the log out of git", "/logs/");
}
