/** The report in words. Names come from manifests and the log, so none is printed bare. */

import { plural, word } from "../../query/wording.ts";
import { commandLine } from "../invocation.ts";
import type { LibraryReport } from "./libraries.ts";
import type { AppReport, LogReport } from "./log_state.ts";
import type { PackageReport, Report } from "./report.ts";

const REASONS = {
  skipped: "skipped",
  unknown_version: "unknown version",
  not_installed: "not installed",
  no_hook: "no hook",
};
const MAX_LISTED = 20;

function listOf(items: string[]): string {
  const rest = items.length - MAX_LISTED;
  return items.slice(0, MAX_LISTED).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

function appLines({ app, startedAt, runtime, traced = [], kinds }: AppReport): string[] {
  const counts = listOf(Object.entries(kinds).map(([kind, count]) => `${word(kind)} ${count}`));
  const name = app === undefined ? "An app with no name" : word(app);
  if (Object.keys(kinds).join() === "browser") return [`  ${name}: ${counts}`];
  const start = startedAt
    ? `It last started at ${word(startedAt)} on ${runtime!.split(" ", 2).map(word).join(" ")}, tracing ${
      traced.map(word).join(", ")
    }.`
    : "It has no start record, so it has only what its own code or an adapter wrote. Libraries need run --auto.";
  const isUnused = startedAt && !["http.request", "http.pending", "process.crash"].some((kind) => kinds[kind]);
  return [`  ${name}: ${counts}`, `    ${start}`, ...isUnused ? ["    No request has reached it yet."] : []];
}

function logLines({ path, records, newest, apps, trouble }: LogReport): string[] {
  if (trouble) return [`Log: ${word(path)} can't be read. ${trouble}`];
  if (records === 0) return [`Log: ${word(path)} has no records yet. Start the app as below, and use it.`];
  const heading = `Log: ${word(path)}, ${plural(records, "record")}${newest ? `, the newest at ${word(newest)}` : ""}`;
  return [heading, ...apps.slice(0, MAX_LISTED).flatMap(appLines)];
}

function nameOf({ name, version, through }: LibraryReport): string {
  return [word(name), version && word(version), through && `(through ${through.join(", ")})`].filter(Boolean).join(" ");
}

function libraryLines(libraries: LibraryReport[]): string[] {
  const traced = libraries.filter(({ state }) => state === "traced");
  const others = libraries.filter(({ state, advice }) => state === "no_hook" && !advice);
  return [
    ...traced.length > 0 ? [`  Traced: ${traced.map(nameOf).join(", ")}`] : [],
    ...libraries.flatMap((each) =>
      each.state !== "traced" && each.advice
        ? `  Not traced: ${nameOf(each)} (${REASONS[each.state]}). ${each.advice}`
        : []
    ),
    ...others.length > 0
      ? [
        `  No hook, so only their HTTP calls and console output are traced: ${
          listOf(others.map(({ name }) => word(name)))
        }`,
      ]
      : [],
  ];
}

function packageLines({ folder, command, plugins, problems, libraries }: PackageReport): string[] {
  const lines = [
    ...command ? [`  Start with: ${command}`] : [],
    ...plugins.map((plugin) => `  Set up: ${plugin}`),
    ...problems.map((problem) => `  Problem: ${problem}`),
    ...libraryLines(libraries),
  ];
  return lines.length > 0
    ? ["", folder === "." ? "Libraries of this project" : `Package ${word(folder)}`, ...lines]
    : [];
}

export function reportLines({ project, log, runtime, packages }: Report): string[] {
  const canStart = packages.some(({ command }) => command);
  return [
    `Project: ${word(project)}`,
    ...logLines(log),
    ...packages.flatMap(packageLines),
    "",
    "Built into the runtime, where it has them",
    ...libraryLines(runtime),
    ...canStart
      ? []
      : ["", `No dev script was found. Start the app with: ${commandLine()} run --auto -- <your command>`],
  ];
}
