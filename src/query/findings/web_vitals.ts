/** Web Vitals whose 75th percentile is past Google's threshold for "poor". */

import { addValue, createDistribution, type Distribution, percentile } from "../distribution.ts";
import { appOf, type History } from "../history.ts";
import { endOf, textOf } from "../record_fields.ts";
import { formatDuration, plural, word } from "../wording.ts";
import { type Finding, joinFindings, MAX_PLACES, RANK } from "./finding.ts";
import { createGroups, factsOf } from "./groups.ts";
import { type Rule, waitedForCompiler } from "./rule.ts";

const VITALS = new Map([
  ["web_vital_lcp_ms", { label: "LCP", poor: 4000 }],
  ["web_vital_fcp_ms", { label: "FCP", poor: 3000 }],
  ["web_vital_inp_ms", { label: "INP", poor: 500 }],
  ["web_vital_ttfb_ms", { label: "TTFB", poor: 1800 }],
  ["web_vital_cls", { label: "CLS", poor: 0.25 }],
]);

export function webVitals(history: History): Rule {
  /** These are kept under a vital's label and a side of the boundary. */
  const measured = new Map<string, { values: Distribution; pages: Map<string, number> }>();
  const poorOnes = createGroups<undefined>(history);

  function poorSide(label: string, poor: number, side: "before" | "after"): Finding[] {
    const group = poorOnes.all().find(({ identity }) => identity.key === `${label} ${side}`);
    const values = measured.get(`${label} ${side}`)?.values;
    if (!group || !values || percentile(values, 75) <= poor) return [];
    const format = label === "CLS" ? (value: number) => String(Number(value.toFixed(3))) : formatDuration;
    const p75 = `p75 ${format(percentile(values, 75))} of ${plural(values.count, "measurement")}`;
    const headline = `${label} is poor: ${p75} (poor is over ${format(poor)})`;
    return [{ ...factsOf(group), type: "web_vital", rank: RANK.vital, headline, details: [] }];
  }

  /** Only a new measurement on a page that was poor says that it no longer is. */
  function evidenceFor(label: string, { places }: Finding): string[] {
    const pages = measured.get(`${label} after`)?.pages;
    const times = (places.length > 0 ? places : [""]).reduce((sum, page) => sum + (pages?.get(page) ?? 0), 0);
    return times > 0 ? [`${label} was measured ${plural(times, "time")}`] : [];
  }

  return {
    needs: [...VITALS].map(([name, { poor }]) => ({ metric: { name, poorOver: poor } })),
    visit(trace) {
      const { traceId, events, standsFor } = trace;
      for (const event of events) {
        const vital = event.kind === "metric" && VITALS.get(textOf(event.name));
        const { value, attrs } = event;
        if (!vital || typeof value !== "number" || waitedForCompiler(trace)) continue;
        const [app, time] = [appOf(event), endOf(event)];
        const key = `${vital.label} ${time >= history.boundaryOf(app) ? "after" : "before"}`;
        const page = textOf(attrs?.page) && `page ${word(attrs?.page)}`;
        if (!measured.has(key)) measured.set(key, { values: createDistribution(), pages: new Map() });
        const { values, pages } = measured.get(key)!;
        addValue(values, value, standsFor);
        if (pages.has(page) || pages.size < 20 * MAX_PLACES) pages.set(page, (pages.get(page) ?? 0) + standsFor);
        if (value <= vital.poor) continue;
        const places = page ? [page] : [];
        poorOnes.add({ key }, { traceId, standsFor, time, app, places, weight: value, example: undefined });
      }
    },
    findings: () =>
      [...VITALS.values()].flatMap(({ label, poor }) => {
        const sides = [...poorSide(label, poor, "after"), ...poorSide(label, poor, "before")];
        return sides.length > 0 ? { ...joinFindings(sides), evidence: evidenceFor(label, sides[0]) } : [];
      }),
  };
}
