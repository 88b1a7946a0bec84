/** The library's own trouble, which tells a reader that the log has gaps. */

import { appOf, type History } from "../history.ts";
import { endOf } from "../record_fields.ts";
import { quote, word } from "../wording.ts";
import { RANK } from "./finding.ts";
import { createGroups, factsOf } from "./groups.ts";
import type { Rule } from "./rule.ts";

export function diagnostics(history: History): Rule {
  const groups = createGroups<string>(history);
  return {
    needs: [{ kind: "diagnostic" }],
    visit({ traceId, events, standsFor }) {
      for (const event of events) {
        if (event.kind !== "diagnostic") continue;
        const example = `telemetry reported ${word(event.code)} ${quote(event.message)}`;
        const occurrence = { traceId, standsFor, time: endOf(event), app: appOf(event), places: [], example };
        groups.add({ key: word(event.code) }, occurrence);
      }
    },
    findings: () =>
      groups.all().map((group) => (
        { ...factsOf(group), type: "diagnostic", rank: RANK.diagnostic, headline: group.best.example, details: [] }
      )),
  };
}
