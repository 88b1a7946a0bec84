import type { Filter } from "../filter.ts";
import type { History } from "../history.ts";
import type { Need, Survey, Trace } from "../source.ts";
import { blockedLoops } from "./blocked_loops.ts";
import { diagnostics } from "./diagnostics.ts";
import { failureGroups } from "./failure_groups.ts";
import { type Finding, worstFirst } from "./finding.ts";
import { hungRequests } from "./hung_requests.ts";
import { missingRoutes } from "./missing_routes.ts";
import { needTest } from "./meets_needs.ts";
import { rejectingRoutes } from "./rejecting_routes.ts";
import { repeatedQueries } from "./repeated_queries.ts";
import { type Rule, treeAdder } from "./rule.ts";
import { slowRoutes } from "./slow_routes.ts";
import { setStates } from "./states.ts";
import { stuckJobs } from "./stuck_jobs.ts";
import { webVitals } from "./web_vitals.ts";

export type RuleMaker = (history: History, filter: Filter) => Rule;

/** The last two look at what the others found. */
export const RULES: RuleMaker[] = [
  failureGroups,
  hungRequests,
  blockedLoops,
  rejectingRoutes,
  repeatedQueries,
  stuckJobs,
  webVitals,
  diagnostics,
  missingRoutes,
  slowRoutes,
];

export interface Finder {
  /** Has to be called before the first trace. */
  prepare(history: History): Need[];
  visit(trace: Trace): void;
  /** Worst first, each with its state. */
  findings(survey: Survey): Finding[];
}

/** Runs rules over the traces that it is shown. */
export function createFinder(makers: RuleMaker[], filter: Filter): Finder {
  let rules: Rule[] = [];
  let mayMatter = needTest([]);
  const withTree = treeAdder(filter);
  return {
    prepare(history) {
      rules = makers.map((make) => make(history, filter));
      const needs = rules.flatMap((rule) => rule.needs);
      mayMatter = needTest(needs);
      return needs;
    },
    visit(trace) {
      if (!mayMatter(trace.events)) return;
      const current = withTree(trace);
      for (const rule of rules) rule.visit(current);
    },
    findings(survey) {
      const findings: Finding[] = [];
      for (const rule of rules) findings.push(...rule.findings(survey, findings.sort(worstFirst)));
      setStates(findings, survey);
      return findings.sort(worstFirst);
    },
  };
}
