/** Routes that refuse every request, with their reason. The counts of runs say it all, so no trace is needed. */

import { patternOf } from "../../core/records/grouping.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { formatException } from "../failure_text.ts";
import { type Filter, recordMatcher } from "../filter.ts";
import type { History } from "../history.ts";
import { endOf, isRequest, textOf } from "../record_fields.ts";
import type { Runs, WorkRuns } from "../runs.ts";
import {
  formatOtherSite,
  formatRouteSite,
  formatSite,
  otherSiteOf,
  recordedSite,
  routeSite,
  siteOf,
  splitPlace,
} from "../sites.ts";
import { plural, quoteAnswer, word } from "../wording.ts";
import { type Finding, RANK } from "./finding.ts";
import { isUnasked, slipBetween } from "./paths.ts";
import type { Rule } from "./rule.ts";

const MIN_REQUESTS = 2;
const MAX_DETAIL = 300;
/** Any other method is a scanner's, or a browser's question about CORS. */
const USUAL_METHODS = new Set(["GET", "POST", "PUT", "PATCH", "DELETE"]);

function ifAllRejected(runs: Runs | undefined): Runs | undefined {
  return runs && runs.rejected === runs.count ? runs : undefined;
}

/** A request that was refused before any route was chosen is known by its path alone, which may be anyone's guess. */
function isRoute({ app, name }: WorkRuns, { newest }: Runs, all: WorkRuns[]): boolean {
  const [method, path] = [textOf(newest.method), textOf(newest.path)];
  if (!USUAL_METHODS.has(method) || isUnasked(path)) return false;
  if (newest.route) return true;
  if (path === "/" && newest.status === 405) return false;
  return !all.some((other) => {
    const runs = (other.after ?? other.before)!;
    const isSibling = other.app === app && other.name !== name && runs.newest.method === method;
    return isSibling && runs.rejected < runs.count && slipBetween(path, patternOf(runs.newest)) === 0;
  });
}

/** A line in another file than the route may refuse for all routes, and the route's own rules tell why. */
function linesOf(request: TelemetryRecord): Pick<Finding, "details" | "site" | "otherSite"> {
  const [site, route] = [recordedSite(request) ?? siteOf(request), routeSite(request)];
  if (!site) return { details: formatRouteSite(route), site: route };
  const isShared = route && !request.caller && splitPlace(route.place).file !== splitPlace(site.place).file;
  const more = isShared ? formatRouteSite(route) : formatOtherSite(request);
  return { details: [...formatSite(site), ...more], site, otherSite: isShared ? route : otherSiteOf(request) };
}

function findingOf({ app, name, ...sides }: WorkRuns): Finding | undefined {
  const [before, after] = [sides.before, sides.after].map(ifAllRejected);
  const rejected = [before, after].filter((runs) => runs !== undefined);
  const count = rejected.reduce((sum, runs) => sum + runs.count, 0);
  if (count < MIN_REQUESTS) return undefined;

  const { newest } = rejected.at(-1)!;
  const reason = textOf(newest.detail) ? quoteAnswer(newest.detail, MAX_DETAIL) : formatException(newest.exception);
  const accepted = sides.after ? sides.after.count - sides.after.rejected : 0;
  return {
    type: "rejected",
    rank: RANK.rejected,
    headline: `${name} refuses every request: HTTP ${word(newest.status)}${reason && ` ${reason}`}`,
    ...linesOf(newest),
    places: [],
    count,
    since: after?.count ?? 0,
    first: endOf(rejected[0].newest),
    last: endOf(newest),
    traceId: newest.traceId,
    app,
    time: endOf(newest),
    works: [{ app, name }],
    keys: [],
    periods: rejected.map(({ period }) => period),
    evidence: accepted > 0 ? [`${name} took ${plural(accepted, "request")}`] : [],
  };
}

export function rejectingRoutes(_: History, filter: Filter): Rule {
  const isAsked = recordMatcher(filter);
  return {
    needs: [],
    visit() {},
    findings({ runs }) {
      const all = [...runs.values()];
      return all.flatMap((work) => {
        const rejected = ifAllRejected(work.after) ?? ifAllRejected(work.before);
        const finding = rejected && isRequest(rejected.newest) && isAsked(rejected.newest) && findingOf(work);
        return finding && isRoute(work, rejected, all) ? finding : [];
      });
    },
  };
}
