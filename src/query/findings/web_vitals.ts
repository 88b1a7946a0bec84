/** Web Vitals whose 75th percentile is past Google's threshold for "poor". */

import { addValue, createDistribution, type Distribution, percentile } from "../distribution.ts";
import { endOf, textOf } from "../record_fields.ts";
import { formatDuration, plural, word } from "../wording.ts";
import { addOccurrence, factsOf, type Finding, type Group, RANK, type Rule } from "./rule.ts";

const VITALS = new Map([
  ["web_vital_lcp_ms", { label: "LCP", poor: 4000 }],
  ["web_vital_fcp_ms", { label: "FCP", poor: 3000 }],
  ["web_vital_inp_ms", { label: "INP", poor: 500 }],
  ["web_vital_ttfb_ms", { label: "TTFB", poor: 1800 }],
  ["web_vital_cls", { label: "CLS", poor: 0.25 }],
]);

export function webVitals(): Rule {
  const values = new Map<string, Distribution>();
  const poorOnes = new Map<string, Group<undefined>>();
  return {
    needs: [...VITALS].map(([name, { poor }]) => ({ metric: { name, poorOver: poor } })),
    visit({ traceId, events, standsFor }) {
      for (const event of events) {
        const vital = event.kind === "metric" && VITALS.get(textOf(event.name));
        const { value, attrs } = event;
        if (!vital || typeof value !== "number") continue;
        if (!values.has(vital.label)) values.set(vital.label, createDistribution());
        addValue(values.get(vital.label)!, value, standsFor);
        if (value <= vital.poor) continue;
        const page = textOf(attrs?.page);
        const places = page ? [`page ${word(page)}`] : [];
        addOccurrence(poorOnes, vital.label, {
          traceId,
          standsFor,
          time: endOf(event),
          places,
          weight: value,
          example: undefined,
        });
      }
    },
    findings: () =>
      [...VITALS.values()].flatMap(({ label, poor }): Finding[] => {
        const group = poorOnes.get(label);
        const all = values.get(label);
        if (!group || !all || percentile(all, 75) <= poor) return [];
        const format = label === "CLS" ? (value: number) => String(Number(value.toFixed(3))) : formatDuration;
        const measured = `p75 ${format(percentile(all, 75))} of ${plural(all.count, "measurement")}`;
        const headline = `${label} is poor: ${measured} (poor is over ${format(poor)})`;
        return [{ ...factsOf(group), type: "web_vital", rank: RANK.vital, headline, details: [] }];
      }),
  };
}
