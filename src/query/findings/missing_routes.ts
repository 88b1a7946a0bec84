/** Paths with no route that the app's own page or code asked for, or that are a slip away from a route. */

import { patternOf, withoutIds } from "../../core/records/grouping.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { appOf, type History } from "../history.ts";
import { groupNameOf, hasNoRoute } from "../names.ts";
import { compareText, endOf, isRequest, textOf } from "../record_fields.ts";
import type { RunTable, WorkRuns } from "../runs.ts";
import { formatSite, recordedSite } from "../sites.ts";
import { word } from "../wording.ts";
import { type Finding, RANK } from "./finding.ts";
import { createGroups, factsOf, type Group } from "./groups.ts";
import { occurrenceAt } from "./occurrences.ts";
import { isUnasked, slipBetween, UNASKED_PATH } from "./paths.ts";
import type { Rule, TraceWithTree } from "./rule.ts";

const WRITES = new Set(["POST", "PUT", "PATCH", "DELETE"]);
/** Each path is compared with each route, so past this many comparisons the rarer paths are passed over. */
const MAX_COMPARISONS = 500_000;

interface Miss {
  method: string;
  path: string;
  /** Who asked, when it was the app itself. */
  asker?: "page" | "code";
  /** The group name of the call that asked. */
  call?: string;
}

interface Route extends WorkRuns {
  method: string;
  pattern: string;
}

function isMissing(record: TelemetryRecord): boolean {
  return isRequest(record) && hasNoRoute(record) && typeof record.path === "string";
}

function routesIn(runs: RunTable): Route[] {
  return [...runs.values()].sort((a, b) => compareText(a.name, b.name)).flatMap((work) => {
    const { newest } = (work.after ?? work.before)!;
    return isRequest(newest) ? { ...work, method: textOf(newest.method), pattern: patternOf(newest) } : [];
  });
}

/** Visitors and crawlers try GET on anything, so another method is a slip only between writes, or from the app itself. */
function slipTo(route: Route, { method, path, asker }: Miss): number {
  const slip = slipBetween(path, route.pattern);
  if (method === route.method) return slip;
  return slip === 0 && (asker || WRITES.has(method) && WRITES.has(route.method)) ? 3 : Infinity;
}

function findingOf(group: Group<Miss>, routes: Route[]): Finding | undefined {
  const { app, site, example: miss } = group.best;
  const candidates = routes.filter((route) => route.app === app).map((route) => ({ route, slip: slipTo(route, miss) }));
  const near = candidates.filter(({ slip }) => slip < Infinity).sort((a, b) => a.slip - b.slip);
  // Where no router names its routes, a route that has no such thing looks the same. It answered others meanwhile.
  const ranMeanwhile = ({ before, after }: Route): boolean =>
    [before, after].some((runs) => runs && runs.period <= group.bestPeriod);
  if (near.some(({ route, slip }) => slip === 0 && ranMeanwhile(route))) return undefined;
  const meant = near.find(({ slip }) => slip > 0)?.route;
  if (!meant && !miss.asker) return undefined;

  const facts = factsOf(group);
  // Either the route has been added, or its caller mended. An unknown caller shows that by asking for the right route.
  const added = near.filter(({ slip }) => slip === 0).map(({ route }) => route);
  const callers = facts.works.length === 0 && meant ? [meant] : facts.works;
  const asker = miss.asker ? [`the app's own ${miss.asker} asked for it`] : [];
  return {
    ...facts,
    type: "not_found",
    rank: RANK.notFound,
    headline: `${word(miss.method)} ${word(miss.path)} has no route${meant ? `; did you mean ${meant.name}?` : ""}`,
    details: [...asker, ...formatSite(site)],
    works: [...added, ...callers],
    culprit: miss.call,
  };
}

/** The call that got the 404 is the same fault. One that led to a bug of its own is told under that bug's name. */
function absorbFailedCall(finding: Finding, known: Finding[]): void {
  for (const other of known.filter(({ headline }) => headline.startsWith(`${finding.culprit} failed: HTTP 404`))) {
    finding.rank = Math.min(finding.rank, other.rank);
    known.splice(known.indexOf(other), 1);
  }
}

export function missingRoutes(history: History): Rule {
  // Apart, so that no number of guesses can crowd out what the app itself asked for.
  const [own, others] = [createGroups<Miss>(history), createGroups<Miss>(history)];

  function add(request: TelemetryRecord, trace: TraceWithTree): void {
    const [method, path, app] = [textOf(request.method), textOf(request.path), appOf(request)];
    if (method === "OPTIONS" || isUnasked(path)) return;
    const node = trace.events.length > 1 ? trace.tree().nodes.find(({ event }) => event === request) : undefined;
    if (node && !trace.concerns(node)) return;
    const caller = node?.parent;
    const isFromPage = caller ? caller.event.source === "browser" : request.attrs?.sameOrigin === true;
    const asker = isFromPage ? "page" : caller && "code";
    const { traceId, standsFor } = trace;
    const origin = caller && { ...occurrenceAt(caller, trace), site: recordedSite(caller.event) };
    const example: Miss = { method, path, asker, call: caller && groupNameOf(caller.event) };
    const occurrence = { places: [], ...origin, traceId, standsFor, app, time: endOf(request), example };
    (asker ? own : others).add({ key: `${app} ${method} ${withoutIds(path)}` }, occurrence);
  }

  return {
    needs: [{ unmatchedBut: UNASKED_PATH }],
    visit(trace) {
      for (const event of trace.events) if (isMissing(event)) add(event, trace);
    },
    findings({ runs }, known) {
      const routes = routesIn(runs);
      const guesses = others.all().filter(({ identity }) => identity.key && !own.has(identity));
      const groups = [...own.all(), ...guesses.toSorted((a, b) => b.count - a.count)];
      const findings = groups.slice(0, MAX_COMPARISONS / routes.length).flatMap((group) =>
        findingOf(group, routes) ?? []
      );
      for (const finding of findings) if (finding.culprit) absorbFailedCall(finding, known);
      return findings;
    },
  };
}
