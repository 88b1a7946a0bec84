/** The library's own trouble, which tells a reader that the log has gaps. */

import { endOf } from "../record_fields.ts";
import { quote, word } from "../wording.ts";
import { addOccurrence, factsOf, type Group, RANK, type Rule } from "./rule.ts";

export function diagnostics(): Rule {
  const groups = new Map<string, Group<string>>();
  return {
    needs: [{ kind: "diagnostic" }],
    visit({ traceId, events, standsFor }) {
      for (const event of events) {
        if (event.kind !== "diagnostic") continue;
        const example = `telemetry reported ${word(event.code)} ${quote(event.message)}`;
        addOccurrence(groups, word(event.code), {
          traceId,
          standsFor,
          time: endOf(event),
          places: [],
          weight: 0,
          example,
        });
      }
    },
    findings: () =>
      [...groups.values()].map((group) => (
        { ...factsOf(group), type: "diagnostic", rank: RANK.diagnostic, headline: group.best.example, details: [] }
      )),
  };
}
