/** Requests that never got an answer, with what they wait for. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import type { History } from "../history.ts";
import { routeName, shapeOf, statementOf } from "../names.ts";
import { durationOf, isPending, textOf, waitOf } from "../record_fields.ts";
import { workKey } from "../runs.ts";
import { formatOtherSite, formatSite, otherSiteOf, recordedSite } from "../sites.ts";
import type { Survey } from "../source.ts";
import type { Node } from "../trace_tree.ts";
import { isLongPoll, isUnanswered, requestOf } from "../unanswered.ts";
import { formatDuration, word } from "../wording.ts";
import { type Finding, RANK } from "./finding.ts";
import { createGroups, factsOf, type Group, type Identity } from "./groups.ts";
import { occurrenceAt } from "./occurrences.ts";
import { type Rule, waitedForCompiler } from "./rule.ts";

/** The name of a wait for a pooled connection. A call's name has a path, which may end in the same word. */
const POOL_WAIT = /^[^/]*\bconnect$/;

interface Wait {
  pending: TelemetryRecord;
  /** The request's own record, which is written when its client gives up. */
  request?: TelemetryRecord;
}

/** An empty pool stops every line that asks it, and a lock or a dead service every route that comes to one line. */
function identityOf(pending: TelemetryRecord): Identity {
  const waitingFor = textOf(pending.waitingFor);
  if (POOL_WAIT.test(waitingFor)) return { key: `${textOf(pending.app)} ${waitingFor}` };
  const place = recordedSite(pending)?.place;
  return { key: `${waitingFor && place ? "" : routeName(pending)} ${shapeOf(waitingFor)}`, place };
}

function reasonOf(pending: TelemetryRecord): string {
  const waitingFor = textOf(pending.waitingFor);
  if (!waitingFor) return "waiting for no query or call: the handler sends no answer, or a promise never settles";
  const work = `waiting for ${[word(waitingFor), statementOf(pending)].filter(Boolean).join(" ")}`;
  if (POOL_WAIT.test(waitingFor)) return `${work}: no connection is free, so look for one that is never released`;
  return waitingFor.startsWith("db ") ? `${work}: the query is slow, or another transaction holds a lock` : work;
}

function findingOf(group: Group<Wait>): Finding {
  const { site, example: { pending, request } } = group.best;
  const outcome = request
    ? `its client gave up after ${formatDuration(durationOf(request))}`
    : `none after ${formatDuration(waitOf(pending))}`;
  return {
    ...factsOf(group),
    type: "hung",
    rank: RANK.hung,
    headline: `${routeName(pending)} gets no answer (${outcome})`,
    details: [reasonOf(pending), ...formatSite(site), ...formatOtherSite(pending)],
    otherSite: otherSiteOf(pending),
  };
}

/** A long poll that has answered at other times is idle, however long it waits. */
function waitsForNews({ best: { work, example: { pending } } }: Group<Wait>, { runs }: Survey): boolean {
  const { before, after } = work && runs.get(workKey(work)) || {};
  return isLongPoll(pending) && !pending.waitingFor && !!(before?.answered || after?.answered);
}

export function hungRequests(history: History): Rule {
  const groups = createGroups<Wait>(history);
  return {
    needs: [{ kind: "http.pending" }],
    visit(trace) {
      if (!trace.events.some(isPending) || waitedForCompiler(trace)) return;
      const unanswered = trace.tree().nodes.filter(isUnanswered);
      for (const node of unanswered) {
        const pending = node.event;
        if (!trace.concerns(node) || waitsForAnother(pending, unanswered)) continue;
        const example = { pending, request: requestOf(node) };
        groups.add(identityOf(pending), { ...occurrenceAt(node, trace), site: recordedSite(pending), example });
      }
    },
    findings: (survey) => groups.all().filter((group) => !waitsForNews(group, survey)).map(findingOf),
  };
}

/** A request that waits for a call to another hung request of its trace has no fault of its own. */
function waitsForAnother(pending: TelemetryRecord, unanswered: Node[]): boolean {
  const waitingFor = textOf(pending.waitingFor);
  return unanswered.some(({ event }) =>
    event !== pending && !!event.parentSpanId && event.parentSpanId !== pending.parentSpanId &&
    waitingFor.includes(`${textOf(event.method)} `) && waitingFor.endsWith(textOf(event.path) || "\n")
  );
}
