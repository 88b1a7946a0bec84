/** All that `doctor` finds out. It reads files, and loads none of the project's code. */

import process from "node:process";
import { autoDefaults } from "../../auto/defaults.ts";
import { projectAround } from "../project/manifests.ts";
import { type LibraryReport, reportLibraries, reportRuntime } from "./libraries.ts";
import { type LogReport, reportLog } from "./log_state.ts";
import { reportStart, type StartReport } from "./starts.ts";
import { findPackages, type Package } from "./workspaces.ts";

export interface PackageReport extends StartReport {
  /** Relative to the project. */
  folder: string;
  libraries: LibraryReport[];
}

export interface Report {
  project: string;
  log: LogReport;
  runtime: LibraryReport[];
  packages: PackageReport[];
}

function reportPackage(member: Package, skip: readonly string[]): PackageReport {
  const { folder, trouble, manifests } = member;
  if (trouble) return { folder, libraries: [], plugins: [], problems: [trouble] };
  // The variable may also be set by the script that starts the app.
  const skippedByScripts = manifests.flatMap(({ scripts }) => Object.entries(scripts))
    .filter(([name]) => /^(dev|start)/.test(name))
    .flatMap(([, line]) => /\bAGENT_TELEMETRY_SKIP=["']?([\w,:-]+)/.exec(line)?.[1].split(",") ?? []);
  return { folder, libraries: reportLibraries(member, [...skip, ...skippedByScripts]), ...reportStart(member) };
}

export async function makeReport(from: string | undefined): Promise<Report> {
  // The log is looked for from where the other commands would look.
  const log = await reportLog(from);
  const project = projectAround(process.cwd());
  process.chdir(project);
  const { skip } = autoDefaults(project);
  return {
    project,
    log,
    runtime: reportRuntime(skip),
    packages: findPackages().map((each) => reportPackage(each, skip)),
  };
}
