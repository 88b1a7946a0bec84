// @ts-check
/** Everything about the selected span. */

/** @import { ExceptionView, Field, SpanDetails, SpanView } from "../api_types.ts" */

import { setFilters, tracePath } from "./address.js";
import { ask } from "./api.js";
import { byId, copyButton, el, fill } from "./dom.js";
import { detailLines } from "./findings.js";

const details = byId("details");
const when = el("span", { class: "muted" });
let shownJson = "";
/** @type {SpanView} */
let wanted;

/** @param {Field} field */
function valueOf({ text, filter, traceId }) {
  if (traceId) return el("a", { class: "link", href: tracePath(traceId) }, text);
  if (!filter) return text;
  const click = () => setFilters({ [filter[0]]: filter[1] });
  return el("button", { type: "button", class: "link", title: "Filter by this", click }, text);
}

/**
 * @param {ExceptionView} exception
 * @param {number} depth
 */
function exceptionBox({ name, message, frames, stack }, depth) {
  return el(
    "div",
    { class: "exception" },
    el("strong", { class: "bad" }, depth > 0 ? `Caused by ${name}` : name),
    message && el("div", { class: "message" }, message),
    ...detailLines(frames),
    stack && el("details", {}, el("summary", { class: "muted" }, "Whole stack"), el("pre", {}, stack)),
  );
}

/**
 * @param {SpanView} span
 * @param {string} traceId
 */
export async function showDetails(span, traceId) {
  wanted = span;
  /** @type {Partial<SpanDetails> | undefined} */
  const known = span.json ? span : (await ask(`span?${new URLSearchParams({ id: traceId, key: span.key })}`)).value;
  if (span !== wanted) return;
  const { name, offset, duration, exceptions = [], fields = [], json = "" } = { ...span, ...known };
  when.textContent = `${duration ? `${duration.text}, from` : "at"} +${offset.text}`;
  // As its trace grows, drawing a record again would close its stack and drop the reader's selection.
  if (json === shownJson) return;
  shownJson = json;
  const pairs = fields.map((field) => el("div", {}, el("dt", {}, field.name), el("dd", {}, valueOf(field))));
  fill(
    details,
    el("header", {}, el("h3", { class: "clip" }, name), when, copyButton("Copy JSON", () => json)),
    el(
      "div",
      { class: "details-body" },
      exceptions.length > 0 && el("div", {}, ...exceptions.map(exceptionBox)),
      el("dl", { class: "fields" }, ...pairs),
    ),
  );
  details.scrollTop = 0;
}
