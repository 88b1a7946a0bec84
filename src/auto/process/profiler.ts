/** Samples the main thread on Bun and Deno, which let no other thread look at it. A stall is read once it has ended. */

import type * as Inspector from "node:inspector";
import type * as Module from "node:module";
import { attempt } from "../../core/attempt.ts";
import { builtin, isDeno, isPermitted } from "../../core/runtime.ts";
import { isAppCode } from "../../source/app_code.ts";
import { siteAt } from "../../source/call_site.ts";
import { type Position, toPath } from "../../source/frames.ts";
import { mapPosition } from "../../source/source_maps.ts";
import { createPositionMap } from "../../source/position_map.ts";
import { nodePath, readText } from "../app_files.ts";
import type { Sample, Sampler } from "./sampler.ts";

type Profile = Inspector.Profiler.Profile;
type Node = Inspector.Profiler.ProfileNode;

const INTERVAL_MS = 10;
/** A longer gap between two samples is time that the process spent idle or suspended. */
const LONGEST_SAMPLE_MS = 100;
/** The profile grows for as long as it runs, so it is thrown away this often. */
const RESTART_MS = 60_000;
/** How far into a function its call of a slow built-in is looked for. */
const MAX_FUNCTION_LINES = 60;
const IDLE = /^\((root|idle|program)\)$/;

/** Deno runs TypeScript as other lines than were written, and its profiler gives those. */
function asWritten(position: Position): Position {
  const known = isDeno() && attempt(() => builtin<typeof Module>("module")!.findSourceMap(position.file));
  return known
    ? mapPosition(position, () => createPositionMap(known.payload, nodePath().dirname(position.file)))
    : position;
}

/** A profile counts lines only in the innermost function. In its caller, the call is found by the callee's name. */
function lineOfCall(start: Position, callee: Node): Position | undefined {
  const { functionName } = callee.callFrame;
  const wanted = /^RegExp: (.+)/.exec(functionName)?.[1] ?? `${functionName.replace(/^.*[ .]/, "")}(`;
  const lines = readText(start.file)?.split("\n").slice(start.line - 1, start.line + MAX_FUNCTION_LINES) ?? [];
  const index = wanted === "(" ? -1 : lines.findIndex((code) => code.includes(wanted));
  return index < 0 ? undefined : { ...start, line: start.line + index, column: lines[index].indexOf(wanted) + 1 };
}

function placeIn(node: Node, callee: Node | undefined): Position {
  const { url, lineNumber, columnNumber } = node.callFrame;
  const file = toPath(url);
  const start = asWritten({ file, line: Math.max(lineNumber + 1, 1), column: Math.max(columnNumber + 1, 1) });
  const call = callee && lineOfCall(start, callee);
  const [busiest] = (node.positionTicks ?? []).toSorted((a, b) => b.ticks - a.ticks);
  return call ?? (busiest ? asWritten({ file, line: busiest.line }) : start);
}

/** The top level of a module, as Bun and Deno show it. */
function isLoader({ callFrame: { functionName, url, lineNumber } }: Node): boolean {
  return functionName === "(module)" || url === "node:module" || (url.startsWith("file:") && lineNumber < 0);
}

/** `path` runs from the sampled function out to its callers. */
function describe(path: Node[], ms: number): Sample {
  const index = path.findIndex(({ callFrame }) => isAppCode(toPath(callFrame.url)));
  const sample = { ms, isLoading: path.some(isLoader) };
  if (index < 0) return sample;
  const { functionName } = path[index].callFrame;
  return { ...sample, site: siteAt(placeIn(path[index], path[index - 1])), functionName };
}

/** The samples of a profile's last `stalledMs`. */
function samplesOf({ nodes, samples = [], timeDeltas = [], startTime, endTime }: Profile, stalledMs: number): Sample[] {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const parents = new Map(nodes.flatMap((node) => node.children?.map((id) => [id, node] as const) ?? []));
  const msById = new Map<number, number>();
  let time = startTime;
  for (const [index, id] of samples.entries()) {
    time += timeDeltas[index];
    const ms = Math.min(timeDeltas[index] / 1000, LONGEST_SAMPLE_MS);
    if (time > endTime - stalledMs * 1000) msById.set(id, (msById.get(id) ?? 0) + ms);
  }
  const pathFrom = (node: Node | undefined): Node[] => node ? [node, ...pathFrom(parents.get(node.id))] : [];
  return [...msById].filter(([id]) => !IDLE.test(byId.get(id)!.callFrame.functionName))
    .map(([id, ms]) => describe(pathFrom(byId.get(id)), ms));
}

export function startProfiler(): Sampler | undefined {
  if (!isPermitted({ name: "sys", kind: "inspector" })) return undefined;
  const session = new (builtin<typeof Inspector>("inspector")!.Session)();
  const ignore = (): void => {};
  let startedAt = performance.now();
  session.connect();
  session.post("Profiler.enable", ignore);
  session.post("Profiler.setSamplingInterval", { interval: INTERVAL_MS * 1000 }, ignore);
  session.post("Profiler.start", ignore);

  function restart(use: (profile: Profile | undefined) => void): void {
    startedAt = performance.now();
    session.post("Profiler.stop", (_error, result) => attempt(() => use(result?.profile)));
    session.post("Profiler.start", ignore);
  }

  return {
    beat: () => void (performance.now() - startedAt > RESTART_MS && restart(ignore)),
    collect: (stalledMs, use) => restart((profile) => use(attempt(() => samplesOf(profile!, stalledMs)) ?? [])),
    stop() {
      session.post("Profiler.stop", ignore);
      session.disconnect();
    },
  };
}
