/** Learns the services' names from the reads that the overview makes anyway. */

import type { TelemetryRecord } from "../core/records/records.ts";
import { textOf } from "../query/record_fields.ts";
import type { Source } from "../query/source.ts";

const MAX_SERVICES = 100;

/** The same source, which adds to `names`. A survey may skip healthy traces, and the charts read one kind of record. */
export function notingServices(source: Source, names: Set<string>): Source {
  function note(records: TelemetryRecord[]): void {
    for (const { app } of records) if (names.size < MAX_SERVICES && textOf(app)) names.add(textOf(app));
  }
  return {
    ...source,
    survey: (filter, visit, plan) =>
      source.survey(filter, (trace) => {
        note(trace.events);
        visit(trace);
      }, plan),
    async *records(filter) {
      for await (const batch of source.records(filter)) {
        note(batch);
        yield batch;
      }
    },
  };
}
