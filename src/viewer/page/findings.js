// @ts-check
/** What is wrong, worst first. Each finding opens a trace that shows it. */

/** @import { FindingView, Overview } from "../api_types.ts" */

import { tracePath } from "./address.js";
import { byId, el, fill } from "./dom.js";

/** @type {Partial<Record<FindingView["type"], string>>} */
const SHORT_NAMES = {
  job_failed: "job",
  job_stuck: "stuck",
  browser_error: "page",
  web_vital: "vital",
  diagnostic: "logger",
};

/** @param {FindingView} finding */
function card({ type, isSevere, headline, details, count, traceId }) {
  return el(
    "a",
    { class: "finding", href: tracePath(traceId), "data-item": "", "data-key": headline, "data-trace": traceId },
    el(
      "span",
      { class: "finding-kind" },
      el("span", { class: `tag ${isSevere ? "bad" : "warn"}` }, SHORT_NAMES[type] ?? type),
      el("span", { class: "muted" }, `×${count.toLocaleString()}`),
    ),
    el(
      "span",
      { class: "finding-text" },
      el("span", { class: "headline" }, headline),
      ...details.map((detail) => el("span", { class: detail.startsWith("at ") ? "frame" : "muted" }, detail)),
    ),
  );
}

/** @param {Overview | undefined} overview */
export function showFindings(overview) {
  const { findings = [], totalFindings = 0, events = 0, notes = [] } = overview ?? {};
  byId("finding-count").textContent = totalFindings > 0 ? `${totalFindings.toLocaleString()}, worst first` : "";
  const rest = totalFindings - findings.length;
  const quiet = events > 0
    ? "Nothing is wrong: no failures, retries, repeated queries or slow routes."
    : "Nothing to show.";
  fill(
    byId("findings"),
    ...findings.map(card),
    findings.length === 0 && el("p", { class: events > 0 ? "empty good" : "empty" }, quiet),
    rest > 0 && el("p", { class: "note" }, `${rest.toLocaleString()} more. Narrow the period, service or route.`),
    ...notes.map((note) => el("p", { class: "note" }, note)),
  );
}
