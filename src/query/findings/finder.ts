import type { Filter } from "../filter.ts";

import type { Need, Survey, Trace } from "../source.ts";
import { diagnostics } from "./diagnostics.ts";
import { failureGroups } from "./failure_groups.ts";
import { repeatedQueries } from "./repeated_queries.ts";
import { type Finding, treeAdder, worstFirst } from "./rule.ts";
import { slowRoutes } from "./slow_routes.ts";
import { stuckJobs } from "./stuck_jobs.ts";
import { webVitals } from "./web_vitals.ts";

export interface Finder {
  needs: Need[];
  visit(trace: Trace): void;
  /** Worst first. */
  findings(survey: Survey): Finding[];
}

/** Runs every rule over the traces that it is shown. */
export function createFinder(filter: Filter): Finder {
  const rules = [failureGroups(), repeatedQueries(), stuckJobs(), webVitals(), diagnostics()];
  const slow = slowRoutes();
  const withTree = treeAdder(filter);
  return {
    needs: [...rules, slow].flatMap(({ needs }) => needs),
    visit(trace) {
      const current = withTree(trace);
      for (const rule of rules) rule.visit(current);
      slow.visit(current);
    },
    findings(survey) {
      const findings = rules.flatMap((rule) => rule.findings(survey)).sort(worstFirst);
      return [...findings, ...slow.findings(survey.routes, findings)].sort(worstFirst);
    },
  };
}
