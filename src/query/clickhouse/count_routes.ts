/** What `../route_table.ts` does, in the database. */

import type { TelemetryRecord } from "../../core/records/records.ts";
import { NS_PER_MS } from "../../clickhouse/table.ts";
import { reportedPercentile } from "../distribution.ts";
import type { Filter } from "../filter.ts";
import { routeName, UNMATCHED_ROUTE } from "../names.ts";
import type { RouteStats } from "../query_types.ts";
import { MAX_ROUTES, OTHER_ROUTES } from "../route_table.ts";
import { conditionsOf, IS_REQUEST, prewhere } from "./conditions.ts";
import type { Connection, Row } from "./connection.ts";
import { inSelectedTraces } from "./selection.ts";

const ROUTE_KEY = "if(unmatched, 0, cityHash64(method, route))";
/** `quantileExact` takes the value after the nearest rank when that is a whole number, so it is asked for a hair less. */
export const STATS = `count() AS requests, sum(failed) AS failures,
  quantilesExact(0.499999999999, 0.949999999999)(latency_ns) AS percentiles`;

export function statsOf(name: string, { requests, failures, percentiles }: Row): RouteStats {
  const count = Number(requests);
  const [p50, p95] = (percentiles as unknown[]).map((ns) => reportedPercentile(Number(ns) / NS_PER_MS, count));
  return { name, count, errors: Number(failures), p50, p95 };
}

function nameOf({ is_unmatched, its_method: method, its_route: route }: Row): string {
  return is_unmatched ? UNMATCHED_ROUTE : routeName({ method, route } as unknown as TelemetryRecord);
}

/** The requests of the asked route and app, in the traces that the filter selects. */
function selectedRequests(db: Connection, filter: Filter): string {
  const { route, app, ...others } = filter;
  const conditions = [IS_REQUEST, ...conditionsOf({ route, app }), ...inSelectedTraces(db, others)];
  return `FROM ${db.table} FINAL ${prewhere(conditions)}`;
}

export async function countRoutes(db: Connection, filter: Filter): Promise<RouteStats[]> {
  const requests = selectedRequests(db, filter);
  const rows = await db.select(`SELECT toString(${ROUTE_KEY}) AS route_key, any(unmatched) AS is_unmatched,
      any(method) AS its_method, any(route) AS its_route, ${STATS}
    ${requests} GROUP BY ${ROUTE_KEY} ORDER BY requests DESC, route_key LIMIT ${MAX_ROUTES + 1}`);
  const named = rows.slice(0, MAX_ROUTES);
  const routes = named.map((row) => statsOf(nameOf(row), row));
  if (rows.length === named.length) return routes;

  const keys = named.map((row) => BigInt(row.route_key as string)).join();
  const [rest] = await db.select(`SELECT ${STATS} ${requests} WHERE ${ROUTE_KEY} NOT IN (${keys})`);
  return [...routes, statsOf(OTHER_ROUTES, rest)];
}
