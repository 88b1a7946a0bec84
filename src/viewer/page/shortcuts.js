// @ts-check
/** The keys that work anywhere on the page. `index.html` lists them. */

import { currentTrace, goTo } from "./address.js";
import { focusList } from "./arrow_keys.js";
import { all, byId } from "./dom.js";
import { finishTyping, toggleFailedOnly } from "./filters.js";
import { toggleReplay } from "./trace.js";
import { focusTraces } from "./trace_list.js";

const search = /** @type {HTMLInputElement} */ (byId("text"));

/** @param {number} step */
function openNeighbour(step) {
  const rows = /** @type {HTMLAnchorElement[]} */ (all(byId("traces"), "a"));
  const index = rows.findIndex(({ ariaCurrent }) => ariaCurrent === "true");
  const next = rows[index < 0 ? 0 : index + step];
  next?.focus();
  if (next) goTo(next.pathname, index >= 0);
}

function closeTrace() {
  if (currentTrace().traceId && !byId("keys").matches(":popover-open")) goTo("/");
}

/**
 * In a narrow window an open trace takes the place of the lists.
 * @param {HTMLElement} element
 */
function uncovered(element) {
  if (!element.checkVisibility()) goTo("/");
  return element;
}

/** @param {KeyboardEvent} event */
function onSearchKey(event) {
  if (event.isComposing) return;
  // Escape first empties the box, which the browser does.
  if (event.key === "Escape" && !search.value) search.blur();
  if (event.key !== "ArrowDown" && event.key !== "Enter") return;
  event.preventDefault();
  finishTyping();
  focusTraces();
}

/** @type {Record<string, () => void>} */
const ACTIONS = {
  "j": () => openNeighbour(1),
  "k": () => openNeighbour(-1),
  "/": () => uncovered(search).focus(),
  "f": () => focusList(uncovered(byId("findings"))),
  "e": toggleFailedOnly,
  "r": toggleReplay,
  "?": () => byId("keys").togglePopover(),
  "Escape": closeTrace,
};

export function startShortcuts() {
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || target instanceof HTMLSelectElement) return;
    if (target === search) return onSearchKey(event);
    if (!Object.hasOwn(ACTIONS, key)) return;
    // Escape also has to close the list of keys, which the browser does.
    if (key !== "Escape") event.preventDefault();
    ACTIONS[key]();
  });
}
