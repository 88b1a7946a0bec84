/** Jobs that started long before the newest record, and never ended. */

import type { History } from "../history.ts";
import { nameOf } from "../names.ts";
import { isJob, isSpan, textOf } from "../record_fields.ts";
import type { Node } from "../trace_tree.ts";
import { formatDuration } from "../wording.ts";
import { RANK } from "./finding.ts";
import { createGroups, factsOf } from "./groups.ts";
import { hasOpenJob } from "./meets_needs.ts";
import { type Occurrence, occurrenceAt, placesOf } from "./occurrences.ts";
import type { Rule } from "./rule.ts";

const STUCK_MS = 5 * 60_000;
const SETTLE_EVERY = 10_000;

interface OpenJob {
  name: string;
  lastWork: string;
  /** When it began, or else the end of the last sleep or wait that it announced. */
  dueAt: number;
}

function dueTimeOf({ event, end, children }: Node): number {
  const waitsUntil = Date.parse(textOf(event.attrs?.waitsUntil)) || 0;
  const own = event.kind === "job.start" ? end : waitsUntil;
  // A job that it sent runs by itself.
  return children.reduce((latest, child) => isJob(child.event) ? latest : Math.max(latest, dueTimeOf(child)), own);
}

export function stuckJobs(history: History): Rule {
  const groups = createGroups<OpenJob>(history);
  let undecided: Occurrence<OpenJob>[] = [];
  let latestStart = 0;

  function settle(newest: number): void {
    undecided = undecided.filter((job) => {
      if (newest - job.example.dueAt < STUCK_MS) return true;
      groups.add({ key: job.example.name }, job);
      return false;
    });
  }

  return {
    needs: [{ unendedFor: STUCK_MS }],
    visit(trace) {
      if (!hasOpenJob(trace.events)) return;
      const tree = trace.tree();
      // A start is left in the tree only when its job has no end.
      for (const node of tree.nodes) {
        if (node.event.kind !== "job.start" || !node.end || !trace.concerns(node)) continue;
        const work = node.children.findLast(({ event }) => isSpan(event));
        const example = { name: nameOf(node.event), lastWork: work ? nameOf(work.event) : "", dueAt: dueTimeOf(node) };
        const places = node.parent ? placesOf(node.parent, tree) : [];
        latestStart = Math.max(latestStart, node.end);
        const waiting = undecided.push({ ...occurrenceAt(node, trace), places, example });
        if (waiting % SETTLE_EVERY === 0) settle(latestStart);
      }
    },
    findings({ newest }) {
      settle(newest);
      return groups.all().map((group) => {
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
