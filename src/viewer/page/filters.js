// @ts-check
/** The controls that narrow what is shown. */

import { currentFilters, setFilters } from "./address.js";
import { byId, el, fill } from "./dom.js";
import { clockTime } from "./format.js";

/** These narrow the list of traces alone. The others narrow the findings, the charts and the routes too. */
const LIST_FILTERS = ["text", "errors", "slowerThan", "kind", "limit", "all"];
/** These are set by clicking on something, or on the command line, and have no control of their own. */
const CHIP_FILTERS = ["route", "session", "entity", "kind", "until"];
const TYPING_PAUSE_MS = 200;

const PERIODS = { "": "All time", "5m": "Last 5 minutes", "1h": "Last hour", "1d": "Last day", "7d": "Last week" };
const DURATIONS = {
  "": "Any duration",
  "100ms": "Over 100ms",
  "500ms": "Over 500ms",
  "1s": "Over 1s",
  "5s": "Over 5s",
};
/** Services stay on offer once seen, since choosing one hides the others from later answers. */
const apps = new Map([["", "All services"]]);

const search = /** @type {HTMLInputElement} */ (byId("text"));
/** @type {ReturnType<typeof setTimeout> | undefined} */
let typing;

export function overviewFilters() {
  const filters = currentFilters();
  for (const name of LIST_FILTERS) filters.delete(name);
  return filters;
}

/** @param {string} when An age or a date. */
function momentText(when) {
  return /^\d{4}-.*Z$/.test(when) ? clockTime(when) : when;
}

/**
 * A value from the address that is not on offer is added.
 * @param {string} name
 * @param {Iterable<[string, string]>} offered
 * @param {(value: string) => string} labelOf
 */
function showSelect(name, offered, labelOf) {
  const select = /** @type {HTMLSelectElement} */ (byId(name));
  const chosen = currentFilters().get(name) ?? "";
  const options = new Map(offered);
  if (!options.has(chosen)) options.set(chosen, labelOf(chosen));
  // Filling it again would close it under the reader's hand.
  if (select.length !== options.size || [...select.options].some(({ value }) => !options.has(value))) {
    fill(select, ...[...options].map(([value, label]) => el("option", { value }, label)));
  }
  select.value = chosen;
}

/** @param {string} name */
function chip(name) {
  const values = currentFilters().getAll(name).join(", ");
  const text = name === "until" ? momentText(values) : values;
  const remove = () => setFilters(name === "until" ? { since: undefined, until: undefined } : { [name]: undefined });
  return el(
    "button",
    { type: "button", class: "chip", title: "Remove this filter", "data-key": name, click: remove },
    el("span", { class: "muted" }, name),
    el("span", { class: "clip" }, text),
    el("span", { "aria-hidden": true }, "×"),
  );
}

/** @param {[name: string, label: string][]} [appsSeen] */
export function showFilters(appsSeen = []) {
  const filters = currentFilters();
  for (const [name, label] of appsSeen) apps.set(name, label);
  showSelect("app", apps, String);
  showSelect("since", Object.entries(PERIODS), (since) => `Since ${momentText(since)}`);
  showSelect("slowerThan", Object.entries(DURATIONS), (duration) => `Over ${duration}`);
  if (typing === undefined) search.value = filters.get("text") ?? "";
  byId("errors").ariaPressed = String(filters.has("errors"));
  fill(byId("chips"), ...CHIP_FILTERS.filter((name) => filters.has(name)).map(chip));
}

export function toggleFailedOnly() {
  setFilters({ errors: currentFilters().has("errors") ? undefined : "true" });
}

/** Searches for what was typed, without waiting for the pause. */
export function finishTyping() {
  if (typing === undefined) return;
  clearTimeout(typing);
  typing = undefined;
  setFilters({ text: search.value }, true);
}

export function startFilters() {
  for (const name of ["app", "since", "slowerThan"]) {
    const select = /** @type {HTMLSelectElement} */ (byId(name));
    const outdated = name === "since" ? { until: undefined } : {};
    select.addEventListener("change", () => setFilters({ ...outdated, [name]: select.value }));
  }
  byId("errors").addEventListener("click", toggleFailedOnly);
  search.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(finishTyping, TYPING_PAUSE_MS);
  });
}
