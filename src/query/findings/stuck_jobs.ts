/** Jobs that started long before the newest record, and never ended. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { nameOf } from "../names.ts";
import { isSpan, runOf } from "../record_fields.ts";
import { formatDuration } from "../wording.ts";
import { addOccurrence, factsOf, type Group, type Occurrence, placesOf, RANK, type Rule } from "./rule.ts";

const STUCK_MS = 5 * 60_000;
const SETTLE_EVERY = 10_000;

interface OpenJob {
  name: string;
  lastWork: string;
}

/** Spares the many traces whose jobs ended the building of a tree. */
function hasOpenJob(events: TelemetryRecord[]): boolean {
  if (!events.some(({ kind }) => kind === "job.start")) return false;
  const ended = new Set(events.filter(({ kind }) => kind === "job.end").map(runOf));
  return events.some((event) => event.kind === "job.start" && !ended.has(runOf(event)));
}

export function stuckJobs(): Rule {
  const groups = new Map<string, Group<OpenJob>>();
  let undecided: Occurrence<OpenJob>[] = [];
  let latestStart = 0;

  function settle(newest: number): void {
    undecided = undecided.filter((job) => {
      if (newest - job.time < STUCK_MS) return true;
      addOccurrence(groups, job.example.name, job);
      return false;
    });
  }

  return {
    needs: [{ unendedFor: STUCK_MS }],
    visit(trace) {
      if (!hasOpenJob(trace.events)) return;
      const { traceId, standsFor } = trace;
      const tree = trace.tree();
      // A start is left in the tree only when its job has no end.
      for (const node of tree.nodes) {
        if (node.event.kind !== "job.start" || !node.end || !trace.concerns(node)) continue;
        const work = node.children.findLast(({ event }) => isSpan(event));
        const example = { name: nameOf(node.event), lastWork: work ? nameOf(work.event) : "" };
        const places = node.parent ? placesOf(node.parent, tree) : [];
        latestStart = Math.max(latestStart, node.end);
        const waiting = undecided.push({ traceId, standsFor, time: node.end, places, weight: 0, example });
        if (waiting % SETTLE_EVERY === 0) settle(latestStart);
      }
    },
    findings({ newest }) {
      settle(newest);
      return [...groups.values()].map((group) => {
        const { name, lastWork } = group.best.example;
        return {
          ...factsOf(group),
          type: "job_stuck",
          rank: RANK.stuck,
          headline: `${name} started ${formatDuration(newest - group.last)} before the newest record and never ended`,
          details: lastWork ? [`its last work was ${lastWork}`] : [],
        };
      });
    },
  };
}
