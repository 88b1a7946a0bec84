/** An event loop that stood still, by the line that kept it busy. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { conditionsOf, type Filter } from "../filter.ts";
import { appOf, countUpTo, type History } from "../history.ts";
import { routeName } from "../names.ts";
import { blockOf, compareText, endOf, isRequest, latencyOf, startOf } from "../record_fields.ts";
import { formatSite, recordedSite } from "../sites.ts";
import { formatDuration } from "../wording.ts";
import { RANK } from "./finding.ts";
import { createGroups, factsOf, type Identity } from "./groups.ts";
import { type Occurrence, occurrenceAt } from "./occurrences.ts";
import { type Rule, waitedForCompiler } from "./rule.ts";

/** The busiest line of one loop differs from sample to sample by fewer lines than this. */
const LOOP_LINES = 8;
/** The share of a block that a request has to have lived through to be its cause. */
const MIN_SHARE = 0.5;
/** How many later blocks are looked at for one request, which keeps the work linear. */
const MAX_BLOCKS_A_REQUEST = 100;

export function identityOfBlock(block: TelemetryRecord): Identity {
  return { key: appOf(block), place: recordedSite(block)?.place };
}

/** Gives the blocks in a request's app while its client waited, each with the time that the two share. */
export function blockFinder({ blocks }: History): (request: TelemetryRecord) => [TelemetryRecord, number][] {
  const ends = blocks.map(endOf);
  return (request) => {
    const start = startOf(request);
    const from = countUpTo(ends, start);
    return blocks.slice(from, from + MAX_BLOCKS_A_REQUEST).flatMap((block, at) => {
      const end = ends[from + at];
      const shared = Math.min(end, start + latencyOf(request)) - Math.max(end - blockOf(block), start);
      return shared > 0 && appOf(block) === appOf(request) ? [[block, shared] as [TelemetryRecord, number]] : [];
    });
  };
}

function headlineOf(block: TelemetryRecord): string {
  const time = formatDuration(blockOf(block));
  return `the event loop is blocked ${block.attrs?.ongoing ? `for good (still after ${time})` : `for up to ${time}`}`;
}

export function blockedLoops(history: History, filter: Filter): Rule {
  const blocksDuring = blockFinder(history);
  const leastLatency = MIN_SHARE * Math.min(...history.blocks.map(blockOf));
  /** The history has its own copy of each block, so these maps go by what two copies share. */
  const idOf = (block: TelemetryRecord): string => `${block.traceId} ${endOf(block)}`;
  const inOwnTrace = new Map<string, Omit<Occurrence<never>, "example">>();
  /** Every request that was open suffers, and the shortest of them most likely is the one that blocked. */
  const suspects = new Map<string, TelemetryRecord>();
  const ofCompiler = new Set<string>();

  function suspect(block: TelemetryRecord, request: TelemetryRecord): void {
    const other = suspects.get(idOf(block));
    const lead = other ? latencyOf(other) - latencyOf(request) || compareText(other.traceId, request.traceId) : 1;
    if (lead > 0) suspects.set(idOf(block), request);
  }

  function occurrenceOf(block: TelemetryRecord): Occurrence<TelemetryRecord> | undefined {
    const [own, request] = [inOwnTrace.get(idOf(block)), suspects.get(idOf(block))];
    const isSelected = own || request || conditionsOf(filter).length === 0;
    if (!isSelected || ofCompiler.has(idOf(block))) return undefined;
    const app = appOf(block);
    const name = request && routeName(request);
    const where = own?.work
      ? own
      : name
      ? { traceId: request.traceId, places: [name], work: { app, name } }
      : undefined;
    const ms = blockOf(block);
    const facts = { app, time: endOf(block), standsFor: 1, site: recordedSite(block), weight: ms, example: block };
    return { traceId: block.traceId, places: [], ...where, ...facts };
  }

  return {
    needs: history.blocks.length > 0 ? [{ kind: "process.blocked" }, { latencyOver: leastLatency }] : [],
    visit(trace) {
      if (history.blocks.length === 0) return;
      for (const event of trace.events) {
        if (event.kind === "process.blocked") {
          const node = trace.tree().nodes.find((each) => each.event === event)!;
          // A dev server's stall has a site only where the app's own code took most of it.
          if (!event.site && waitedForCompiler(trace)) ofCompiler.add(idOf(event));
          if (trace.concerns(node)) inOwnTrace.set(idOf(event), occurrenceAt(node, trace));
        }
        if (!isRequest(event) || latencyOf(event) <= leastLatency) continue;
        for (const [block, shared] of blocksDuring(event)) {
          if (shared < MIN_SHARE * blockOf(block)) continue;
          if (!block.site && waitedForCompiler(trace)) ofCompiler.add(idOf(block));
          suspect(block, event);
        }
      }
    },
    findings() {
      const groups = createGroups<TelemetryRecord>(history, { drift: LOOP_LINES });
      for (const block of history.blocks) {
        const occurrence = occurrenceOf(block);
        if (occurrence) groups.add(identityOfBlock(block), occurrence);
      }
      return groups.all().map((group) => ({
        ...factsOf(group),
        type: "blocked",
        rank: RANK.blocked,
        headline: headlineOf(group.best.example),
        details: formatSite(group.best.site),
      }));
    },
  };
}
