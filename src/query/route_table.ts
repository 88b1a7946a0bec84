import { isFailure } from "../core/records/is_failure.ts";
import type { TelemetryRecord } from "../core/records/records.ts";
import { addValue, createDistribution, type Distribution, percentile } from "./distribution.ts";
import { routeName } from "./names.ts";
import type { RouteStats } from "./query_types.ts";
import { latencyOf } from "./record_fields.ts";

/** Paths without a pattern can be endless, so those past this many routes share one row. */
export const MAX_ROUTES = 2000;
export const OTHER_ROUTES = "(other routes)";

export interface RouteTable {
  add(request: TelemetryRecord): void;
  rows(): RouteStats[];
}

export type RouteNamer = (request: TelemetryRecord) => string;

/** `routeName` with a memory. Making a name is slow, and the same few patterns come again and again. */
export function routeNamer(): RouteNamer {
  const names = new Map<unknown, Map<unknown, string>>();
  let size = 0;
  // Two counters that share a namer ask about one request in turn.
  let lastRequest: TelemetryRecord | undefined;
  let lastName = "";

  function nameOf(request: TelemetryRecord): string {
    const { route, method } = request;
    const known = names.get(route)?.get(method);
    if (known) return known;
    const name = routeName(request);
    if (typeof route === "string" && route && size++ < MAX_ROUTES) {
      names.set(route, (names.get(route) ?? new Map()).set(method, name));
    }
    return name;
  }

  return (request) => request === lastRequest ? lastName : lastName = nameOf(lastRequest = request);
}

/** Counts requests by route. */
export function routeTable(nameOf: RouteNamer = routeNamer()): RouteTable {
  const routes = new Map<string, { errors: number; times: Distribution }>();
  return {
    add(request) {
      let name = nameOf(request);
      const room = request.route ? 2 * MAX_ROUTES : MAX_ROUTES;
      if (routes.size >= room && !routes.has(name)) name = OTHER_ROUTES;
      let route = routes.get(name);
      if (!route) routes.set(name, route = { errors: 0, times: createDistribution() });
      if (isFailure(request)) route.errors++;
      addValue(route.times, latencyOf(request));
    },
    rows: () =>
      [...routes].map(([name, { errors, times }]) => (
        { name, count: times.count, errors, p50: percentile(times, 50), p95: percentile(times, 95) }
      )),
  };
}
