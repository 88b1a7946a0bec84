// @ts-check
/** Before and after the boundary: what became of each finding, and the routes whose figures changed. */

/** @import { ComparisonView, RouteChangeView } from "../api_types.ts" */

import { el } from "./dom.js";
import { findingCard } from "./findings.js";

/** @param {ComparisonView["groups"][number]} group */
function groupOf({ change, heading, findings }) {
  const cards = findings.map((finding) => findingCard(finding, "change"));
  return cards.length > 0 && el("div", { "data-change": change }, el("h3", {}, heading), ...cards);
}

/** @param {RouteChangeView} change */
function row({ name, app, label, before, after, isBetter }) {
  return el(
    "tr",
    {},
    el("th", { scope: "row" }, name, app && el("span", { class: "muted" }, ` ${app}`)),
    el("td", { class: "muted" }, label),
    el("td", {}, before),
    el("td", { class: isBetter ? "good" : "bad" }, after),
  );
}

/** @param {ComparisonView} comparison */
export function comparisonSection({ boundary, groups, routes }) {
  const titles = ["Changed route", "Figure", "Before", "After"].map((title) => el("th", { scope: "col" }, title));
  const isEmpty = routes.length === 0 && groups.every(({ findings }) => findings.length === 0);
  return el(
    "section",
    { class: "comparison", "aria-label": "Before and after" },
    el("h2", {}, "Before and after ", el("span", { class: "muted" }, boundary)),
    ...groups.map(groupOf),
    routes.length > 0 && el("table", {}, el("thead", {}, el("tr", {}, ...titles)), el("tbody", {}, ...routes.map(row))),
    isEmpty && el("p", { class: "note" }, "No finding on either side, and no route has changed."),
  );
}
