// @ts-check
/** What the page shows is in its address: `/trace/<id>[/replay]?<filters>`. So any view can be linked to. */

/** @typedef {Record<string, string | undefined>} FilterChanges A filter without a value is removed. */

const CHANGED = "addresschange";

export function currentFilters() {
  return new URLSearchParams(location.search);
}

/** @returns {{ traceId?: string, showsReplay: boolean }} */
export function currentTrace() {
  const [, section, id, view] = location.pathname.split("/");
  if (section !== "trace" || !id) return { showsReplay: false };
  try {
    return { traceId: decodeURIComponent(id), showsReplay: view === "replay" };
  } catch {
    return { traceId: id, showsReplay: false };
  }
}

/**
 * @param {string} traceId
 * @param {boolean} [showsReplay]
 */
export function tracePath(traceId, showsReplay = false) {
  return `/trace/${encodeURIComponent(traceId.toWellFormed())}${showsReplay ? "/replay" : ""}`;
}

/**
 * @param {string} address
 * @param {boolean} [isMinor] Whether it replaces the current step of the history, as typing does.
 */
function go(address, isMinor = false) {
  const isSame = address === location.pathname + location.search;
  history[isMinor || isSame ? "replaceState" : "pushState"](null, "", address);
  dispatchEvent(new Event(CHANGED));
}

/**
 * Goes to a path, and keeps the filters.
 * @param {string} path
 * @param {boolean} [isMinor]
 */
export function goTo(path, isMinor) {
  go(path + location.search, isMinor);
}

/**
 * @param {FilterChanges} changes
 * @param {boolean} [isMinor]
 */
export function setFilters(changes, isMinor) {
  const filters = currentFilters();
  for (const [name, value] of Object.entries(changes)) {
    if (value) filters.set(name, value);
    else filters.delete(name);
  }
  go(location.pathname + (filters.size > 0 ? `?${filters}` : ""), isMinor);
}

/**
 * Also makes the page's links change the address without loading it anew.
 * @param {() => void} listener
 */
export function watchAddress(listener) {
  addEventListener(CHANGED, listener);
  addEventListener("popstate", listener);
  document.addEventListener("click", (event) => {
    const link = event.target instanceof Element && event.target.closest("a");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    goTo(link.pathname);
  });
}
