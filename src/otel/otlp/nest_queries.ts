/** SQLAlchemy's span for a query lies beside its driver's, and not above it. Left so, each query would count twice. */

import { isObject, textOf } from "../../core/records/record_fields.ts";
import { TEXT_ATTRIBUTES } from "../incoming/database.ts";
import { nanosecondsOf } from "./times.ts";
import { attrsOf, idOf, type Message, messagesIn } from "./values.ts";

const ORM_SCOPE = "opentelemetry.instrumentation.sqlalchemy";

interface Query {
  span: Message;
  isOrms: boolean;
  start: bigint;
  end: bigint;
}

function isOfOrm({ scope }: Message): boolean {
  return isObject(scope) && scope.name === ORM_SCOPE;
}

/** Moves each driver's span below the ORM's span of the same query around it. `scopes` are those of one service. */
export function nestQueries(scopes: Message[]): void {
  if (!scopes.some(isOfOrm)) return;
  const queries: Query[] = scopes.flatMap((scoped) =>
    messagesIn(scoped.spans).map((span) => ({
      span,
      isOrms: isOfOrm(scoped),
      start: nanosecondsOf(span.startTimeUnixNano) ?? 0n,
      end: nanosecondsOf(span.endTimeUnixNano) ?? 0n,
    }))
  );
  queries.sort((a, b) => Number(a.start - b.start) || Number(b.isOrms) - Number(a.isOrms));

  const latestOfOrm = new Map<string, Query>();
  for (const query of queries) {
    const attributes = attrsOf(query.span.attributes);
    const text = TEXT_ATTRIBUTES.map((name) => textOf(attributes[name])).find(Boolean);
    if (!text) continue;
    const key = `${idOf(query.span.parentSpanId, 16)} ${text}`;
    const outer = latestOfOrm.get(key);
    if (query.isOrms) latestOfOrm.set(key, query);
    else if (outer && query.end <= outer.end) query.span.parentSpanId = outer.span.spanId;
  }
}
