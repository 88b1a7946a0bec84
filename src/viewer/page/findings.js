// @ts-check
/** What is wrong, worst first. Each finding opens a trace that shows it. */

/** @import { Detail, FindingView, Overview } from "../api_types.ts" */

import { tracePath } from "./address.js";
import { byId, el, fill } from "./dom.js";

/** @type {Partial<Record<FindingView["type"], string>>} */
const SHORT_NAMES = {
  job_failed: "job",
  job_stuck: "stuck",
  browser_error: "page",
  not_found: "404",
  web_vital: "vital",
  diagnostic: "logger",
};

/** @param {Detail[]} details */
export function detailLines(details) {
  return details.flatMap(({ text, code }) => [
    el("span", { class: /^(called )?at /.test(text) ? "frame" : "muted" }, text),
    ...code ? [el("code", {}, code)] : [],
  ]);
}

/**
 * @param {FindingView} finding
 * @param {string} className
 */
export function findingCard({ type, state, isSevere, headline, details, count, traceId }, className) {
  const colour = state === "gone" ? "" : isSevere ? "bad" : "warn";
  return el(
    "a",
    {
      class: className,
      href: tracePath(traceId),
      "data-item": "",
      "data-key": headline,
      "data-trace": traceId,
      "data-state": state,
    },
    el(
      "span",
      { class: "finding-kind" },
      el("span", { class: `tag ${colour}` }, SHORT_NAMES[type] ?? type),
      el("span", { class: "muted" }, `×${count.toLocaleString()}`),
      state !== "open" && el("span", { class: state === "gone" ? "tag good" : "tag" }, state),
    ),
    el("span", { class: "finding-text" }, el("span", { class: "headline" }, headline), ...detailLines(details)),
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
    ...findings.map((finding) => findingCard(finding, "finding")),
    findings.length === 0 && el("p", { class: events > 0 ? "empty good" : "empty" }, quiet),
    rest > 0 && el("p", { class: "note" }, `${rest.toLocaleString()} more. Narrow the period, service or route.`),
    ...notes.map((note) => el("p", { class: "note" }, note)),
  );
}
