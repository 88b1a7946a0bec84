// @ts-check
/** A trace's spans as a tree, each with a bar on one time axis. */

/** @import { SpanView, TraceView } from "../api_types.ts" */

import { setTabStop, useArrowKeys } from "./arrow_keys.js";
import { all, byId, el, fill } from "./dom.js";
import { lazyRows } from "./lazy_rows.js";
import { showDetails } from "./span_details.js";

const waterfall = byId("waterfall");
/** @type {TraceView} */
let trace;
let selectedKey = "";
/** The keys of the spans whose children are hidden. */
const folded = new Set();
let lastHeight = 0;
/** The position of each span that is not folded away, by its key. */
const positions = new Map();
/** @type {ReturnType<typeof lazyRows> | undefined} */
let rows;

/** @param {number} index */
function hasChildren(index) {
  return trace.spans[index + 1]?.depth > trace.spans[index].depth;
}

/** @param {SpanView} span */
function select(span) {
  selectedKey = span.key;
  for (const row of all(waterfall, '[aria-selected="true"]')) row.ariaSelected = "false";
  rowFor(selectedKey)?.setAttribute("aria-selected", "true");
  setTabStop(waterfall);
  showDetails(span, trace.traceId);
}

/** @param {string} key */
function rowFor(key) {
  return positions.has(key) ? rows?.row(positions.get(key)) : undefined;
}

/** @param {SpanView} span */
function toggleFold({ key }) {
  if (!folded.delete(key)) folded.add(key);
  draw();
}

/**
 * The left arrow folds a span, or goes to its parent. The right one unfolds it, or goes to its first child.
 * @param {number} index
 * @param {string} key
 */
function moveSideways(index, key) {
  const span = trace.spans[index];
  const canFold = hasChildren(index);
  if (key === "ArrowRight" && canFold) {
    if (folded.has(span.key)) toggleFold(span);
    else rowFor(trace.spans[index + 1].key)?.focus();
  } else if (key === "ArrowLeft") {
    const parent = trace.spans.slice(0, index).findLast(({ depth }) => depth < span.depth);
    if (canFold && !folded.has(span.key)) toggleFold(span);
    else if (parent) rowFor(parent.key)?.focus();
  }
}

/** @param {number} index */
function row(index) {
  const span = trace.spans[index];
  const { key, depth, name, family, service, outcome, failed, offset, duration, statement } = span;
  const canFold = hasChildren(index);
  const place = { "--from": offset.ms / trace.extent, "--size": (duration?.ms ?? 0) / trace.extent };
  return el(
    "div",
    {
      class: failed ? "span failed" : "span",
      role: "treeitem",
      "aria-level": depth + 1,
      "aria-expanded": canFold ? !folded.has(key) : undefined,
      "aria-selected": key === selectedKey,
      "data-item": "",
      "data-key": key,
      "data-family": family,
      tabindex: -1,
      focus: () => key !== selectedKey && select(span),
      keydown: (event) => moveSideways(index, /** @type {KeyboardEvent} */ (event).key),
    },
    el(
      "span",
      { class: "span-name", "--depth": depth },
      el("span", { class: "fold", click: () => canFold && toggleFold(span) }),
      el("span", { class: "clip", title: name }, name),
      outcome && el("span", { class: failed ? "tag bad clip" : "tag clip" }, outcome),
      statement && el("span", { class: "service statement clip", title: statement }, statement),
      service && el("span", { class: "service clip" }, service),
    ),
    el("span", { class: "number" }, duration?.text),
    el("span", { class: "track" }, el("span", { class: duration ? "bar" : "bar moment", ...place })),
  );
}

function draw() {
  /** @type {number[]} */
  const shown = [];
  positions.clear();
  let hiddenBelow = Infinity;
  for (const [index, { depth, key }] of trace.spans.entries()) {
    if (depth > hiddenBelow) continue;
    hiddenBelow = folded.has(key) ? depth : Infinity;
    positions.set(key, shown.push(index) - 1);
  }
  rows?.stop();
  rows = lazyRows(waterfall, shown.length, (at) => row(shown[at]));
  // The focus goes back to this row, so it has to be there.
  rowFor(selectedKey);
  const ticks = trace.ticks.map(({ ms, text }) => el("span", { "--from": ms / trace.extent }, text));
  fill(
    waterfall,
    el("div", { class: "axis muted", "aria-hidden": true }, el("span", { class: "track" }, ...ticks)),
    el(
      "div",
      { role: "tree", "aria-label": "Spans", "--step": (trace.ticks[1]?.ms ?? 0) / trace.extent },
      ...rows.blocks,
    ),
  );
  setTabStop(waterfall);
}

/**
 * Unfolds everything, and brings a span into view.
 * @param {string} key
 */
export function revealSpan(key) {
  folded.clear();
  draw();
  select(trace.spans.find((span) => span.key === key) ?? trace.spans[0]);
  rowFor(selectedKey)?.scrollIntoView({ block: "nearest" });
  lastHeight = waterfall.getBoundingClientRect().height;
}

/**
 * A trace opens at its root cause. One that has only grown stays as the reader left it.
 * @param {TraceView} next
 */
export function showWaterfall(next) {
  const selected = trace?.traceId === next.traceId && next.spans.find(({ key }) => key === selectedKey);
  trace = next;
  if (!selected) return revealSpan(trace.causes[0]?.spanKey);
  draw();
  select(selected);
}

/** The charts can arrive after the trace and take some of its room, and behind a replay it has none to scroll in. */
function keepSelectionInView() {
  const { top, height } = waterfall.getBoundingClientRect();
  const bottom = (rowFor(selectedKey)?.getBoundingClientRect().bottom ?? top) - top;
  const wasInView = lastHeight === 0 || Math.floor(bottom) <= Math.ceil(lastHeight);
  if (wasInView && bottom > height) waterfall.scrollTop += Math.ceil(bottom - height);
  lastHeight = height;
}

useArrowKeys(waterfall);
new ResizeObserver(keepSelectionInView).observe(waterfall);
