// @ts-check
/** The newest traces, a line each. */

/** @import { TraceItem, TraceItems } from "../api_types.ts" */

import { currentFilters, setFilters, tracePath } from "./address.js";
import { focusList, setTabStop } from "./arrow_keys.js";
import { all, byId, el, fill } from "./dom.js";
import { clockTime } from "./format.js";

const PAGE = 100;

const list = byId("traces");
let shownFilters = "";
/** Where the focus was when it was sent to a list that still showed the answer to an earlier search. */
let focusWaitsAt = /** @type {Element | null} */ (null);

/** @param {TraceItem} trace */
function row({ traceId, name, start, duration, failed }) {
  return el(
    "a",
    { class: "trace-row", href: tracePath(traceId), "data-item": "", "data-key": traceId, "data-trace": traceId },
    el("span", { class: failed ? "dot failed" : "dot", role: "img", "aria-label": failed ? "failed" : "ok" }),
    el("span", { class: "clip", title: name }, name),
    el("span", { class: "number" }, duration.text),
    el("time", { class: "number muted", datetime: start, title: start }, clockTime(start)),
  );
}

/**
 * A list that was scrolled keeps its rows still as new ones arrive above. Other filters start at the top.
 * @param {() => void} redraw
 */
function keepingPlace(redraw) {
  const filters = currentFilters();
  filters.delete("limit");
  const isSameList = shownFilters === String(filters);
  shownFilters = String(filters);
  const topOf = (/** @type {Element} */ element) => element.getBoundingClientRect().top;
  const anchor = list.scrollTop > 0 ? all(list, "a").find((each) => topOf(each) >= topOf(list)) : undefined;
  const before = anchor ? topOf(anchor) : 0;
  redraw();
  const successor = anchor && all(list, "a").find(({ dataset }) => dataset.key === anchor.dataset.key);
  if (!isSameList) list.scrollTop = 0;
  else if (successor) list.scrollTop += topOf(successor) - before;
}

/** Moves the focus into the list, once that answers the current filters. */
export function focusTraces() {
  if (list.ariaBusy === "true") focusWaitsAt = document.activeElement;
  else focusList(list);
}

/**
 * @param {TraceItems} items
 * @param {string} [whyEmpty]
 */
export function showTraces({ total, traces }, whyEmpty = "No trace matches.") {
  const isCut = total > traces.length;
  byId("trace-count").textContent = `${isCut ? `${traces.length.toLocaleString()} of ` : ""}${total.toLocaleString()}`;
  // The server has a limit of its own, which shows as fewer traces than were asked for.
  const canGrow = traces.length >= Number(currentFilters().get("limit") ?? 0);
  const showMore = () => setFilters({ limit: String(traces.length + PAGE) }, true);
  const more = canGrow
    ? el("button", { type: "button", class: "more", "data-key": "more", click: showMore }, "Show more")
    : el("p", { class: "note" }, "For the others, narrow the filters.");
  const empty = total === 0 && el("p", { class: "empty" }, whyEmpty);
  keepingPlace(() => fill(list, ...traces.map(row), empty, isCut && more));
  setTabStop(list);
  if (focusWaitsAt === document.activeElement) focusList(list);
  focusWaitsAt = null;
}
