// @ts-check
/** The totals, and a table of the routes. A route's name filters by it. */

/** @import { Overview, RouteView } from "../api_types.ts" */

import { setFilters } from "./address.js";
import { comparisonSection } from "./comparison.js";
import { byId, el, fill } from "./dom.js";

/**
 * @param {string} label
 * @param {number} count
 * @param {boolean} [isBad]
 */
function total(label, count, isBad) {
  const value = el("dd", { class: isBad && count > 0 ? "bad" : "" }, count.toLocaleString());
  return el("div", {}, el("dt", { class: "muted" }, label), value);
}

/** @param {RouteView} route */
function row({ name, count, errors, p50, p95, share }) {
  const filter = () => setFilters({ route: name });
  const button = el(
    "button",
    { type: "button", class: "link", "data-item": "", "data-key": name, click: filter },
    name,
  );
  return el(
    "tr",
    {},
    el("th", { scope: "row" }, button),
    el("td", {}, count.toLocaleString()),
    el("td", { class: errors > 0 ? "bad" : "muted" }, errors.toLocaleString()),
    el("td", {}, p50),
    el("td", {}, p95),
    el("td", { class: "share" }, el("span", { "--size": share })),
  );
}

/** @param {Overview | undefined} overview */
export function showRoutes(overview) {
  if (!overview) return fill(byId("routes"));
  const { events, traces, failedTraces, routes, totalRoutes, comparison } = overview;
  const titles = ["Route", "Requests", "Errors", "p50", "p95"].map((title) => el("th", { scope: "col" }, title));
  const head = el("thead", {}, el("tr", {}, ...titles, el("td", { class: "share" })));
  const rest = totalRoutes - routes.length;
  fill(
    byId("routes"),
    el(
      "dl",
      { class: "totals" },
      total("Events", events),
      total("Traces", traces),
      total("With a failure", failedTraces, true),
      total("Routes", totalRoutes),
    ),
    comparison && comparisonSection(comparison),
    routes.length > 0 && el("table", {}, head, el("tbody", {}, ...routes.map(row))),
    rest > 0 && el("p", { class: "note" }, `${rest.toLocaleString()} quieter routes are not shown.`),
  );
}
