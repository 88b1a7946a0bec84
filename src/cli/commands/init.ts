/** Sets a project up for a coding agent. */

import { existsSync, realpathSync } from "node:fs";
import process from "node:process";
import { attempt } from "../../core/attempt.ts";
import { QueryError } from "../../query/query_error.ts";
import { escapeUnprintable } from "../../query/wording.ts";
import { reportPlugins } from "../doctor/starts.ts";
import { planGuide } from "../init/agents_file.ts";
import { planDevScript } from "../init/dev_script.ts";
import { planIgnoreRule } from "../init/ignore_file.ts";
import { CLIENTS, planMcpEntries } from "../init/mcp_clients.ts";
import { applyStep, type Step } from "../init/step.ts";
import { commandLine, commandWords } from "../invocation.ts";
import type { Options } from "../options.ts";
import { isHome, projectAround } from "../project/manifests.ts";
import { readTextFile } from "../project/text_file.ts";
import { print, toJson } from "../terminal.ts";
import { guideText } from "./guide.ts";

interface Plan {
  steps: Step[];
  /** What is left for the user to do. */
  notes: string[];
}

const VERBS = {
  done: { create: "Created", update: "Updated", keep: "Kept" },
  planned: { create: "Would create", update: "Would update", keep: "Would keep" },
};

function isClaudeUnaware(): boolean {
  return existsSync("CLAUDE.md") && !attempt(() => /AGENTS\.md|agent-telemetry/.test(readTextFile("CLAUDE.md").text)) &&
    attempt(() => realpathSync("CLAUDE.md") !== realpathSync("AGENTS.md")) !== false;
}

function makePlan(): Plan {
  const tool = commandLine();
  const entries = planMcpEntries([...commandWords(), "mcp"]);
  const script = planDevScript(tool);
  const steps = [planGuide(guideText()), ...entries, script?.step, planIgnoreRule()].filter((step) => !!step);
  const signs = CLIENTS.map(({ signs: [sign] }) => sign).join(", ");
  const notes = [
    entries.length === 0 && `No MCP client was found. To get an entry, make one of ${signs} and run this again.`,
    isClaudeUnaware() && "To have Claude Code read the guide, add the line @AGENTS.md to CLAUDE.md.",
    ...reportPlugins(".").problems,
    `Start the app with: ${script?.start ?? `${tool} run --auto -- <your dev command>`}`,
    `See what is traced with: ${tool} doctor`,
  ];
  return { steps, notes: notes.filter((note) => note !== false) };
}

function planOrRefuse(): Plan {
  try {
    return makePlan();
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new QueryError(error.code, `${error.message} Nothing was changed. Mend the file, and run this again.`);
  }
}

function describe({ path, action, about, added = "" }: Step, isDryRun: boolean): string[] {
  const heading = `${VERBS[isDryRun ? "planned" : "done"][action]} ${path}: ${about}.`;
  return action === "keep" ? [heading] : [heading, ...added.split("\n").map((line) => `  + ${line}`.trimEnd())];
}

export function run({ dryRun, json }: Options): Promise<void> {
  const project = projectAround(process.cwd());
  // There, the clients' files are the user's own for every project.
  if (isHome(project)) {
    throw new QueryError("usage", `"init" sets up one project. Run it there, not in your home folder.`);
  }
  process.chdir(project);
  const { steps, notes } = planOrRefuse();
  if (!dryRun) steps.forEach(applyStep);
  if (json) {
    return print(toJson({ project, dryRun: !!dryRun, steps: steps.map(({ text: _, ...step }) => step), notes }));
  }
  const lines = [`Project: ${project}`, ...steps.flatMap((step) => describe(step, !!dryRun)), "", ...notes];
  return print(lines.map(escapeUnprintable).join("\n"));
}
