// @ts-check
/** Makes a list one stop for Tab, within which the arrow keys move. */

import { all } from "./dom.js";

const ITEM = "[data-item]";

/**
 * Makes `item` the list's stop for Tab. Without one, it is the focused, the current or the first item.
 * @param {HTMLElement} list
 * @param {Element} [item]
 */
export function setTabStop(list, item) {
  const items = all(list, ITEM);
  item ??= items.find((each) => each === document.activeElement) ??
    items.find((each) => each.ariaCurrent === "true" || each.ariaSelected === "true") ?? items[0];
  for (const each of items) each.tabIndex = each === item ? 0 : -1;
}

/**
 * @param {HTMLElement} list
 * @param {FocusOptions} [options]
 */
export function focusList(list, options) {
  all(list, `${ITEM}[tabindex="0"]`)[0]?.focus(options);
}

/**
 * @param {HTMLElement} list Its items have `data-item`.
 * @param {[back: string, forward: string]} [keys]
 */
export function useArrowKeys(list, [back, forward] = ["ArrowUp", "ArrowDown"]) {
  list.addEventListener("focusin", ({ target }) => {
    if (target instanceof Element && target.matches(ITEM)) setTabStop(list, target);
  });
  list.addEventListener("keydown", (event) => {
    const items = all(list, ITEM);
    const index = items.findIndex((item) => item === event.target);
    const next = { [back]: index - 1, [forward]: index + 1, Home: 0, End: items.length - 1 }[event.key];
    if (index < 0 || next === undefined) return;
    event.preventDefault();
    items[next]?.focus();
  });
}
