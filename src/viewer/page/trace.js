// @ts-check
/** The open trace: its heading and root causes, over its waterfall or its replay. */

/** @import { Cause, TraceAnswer } from "../api_types.ts" */
/** @import { Outcome } from "./api.js" */

import { currentTrace, goTo, setFilters, tracePath } from "./address.js";
import { byId, copyButton, el, fill } from "./dom.js";
import { detailLines } from "./findings.js";
import { clockTime, counted } from "./format.js";
import { closeReplay, showReplay } from "./replay.js";
import { revealSpan, showWaterfall } from "./waterfall.js";

/** @type {{ askedAs?: string, outcome: Outcome<TraceAnswer> } | undefined} */
let shown;

const closeLink = () => el("a", { class: "button small", href: "/", "data-key": "close" }, "Close");

/** The trace that the address names, once it has arrived. */
export function openTrace() {
  return shown?.askedAs === currentTrace().traceId ? shown?.outcome.value : undefined;
}

/** @param {Cause} cause */
function causeBox({ headline, details, spanKey }) {
  function reveal() {
    if (currentTrace().showsReplay) toggleReplay();
    revealSpan(spanKey);
  }
  return el(
    "button",
    { type: "button", class: "cause", title: "Show this span", "data-key": spanKey, click: reveal },
    el("span", { class: "headline" }, headline),
    ...detailLines(details),
  );
}

/**
 * @param {string} traceId
 * @param {boolean} showsReplay
 */
function tabs(traceId, showsReplay) {
  const links = ["Waterfall", "Replay"].map((label) => {
    const isReplay = label === "Replay";
    const href = tracePath(traceId, isReplay);
    return el("a", { href, "aria-current": isReplay === showsReplay, "data-key": label }, label);
  });
  return el("nav", { class: "tabs", "aria-label": "Views of this trace" }, ...links);
}

/**
 * @param {TraceAnswer} trace
 * @param {boolean} showsReplay
 */
function heading(
  { traceId, name, failed, duration, events, start, text, causes, warnings, replay, isCut },
  showsReplay,
) {
  const title = el(
    "div",
    { class: "trace-title" },
    el("h1", { class: "clip" }, name),
    el("span", { class: failed ? "tag bad" : "tag good" }, failed ? "failed" : "ok"),
    el(
      "span",
      { class: "actions" },
      copyButton("Copy link", () => location.origin + tracePath(traceId, showsReplay)),
      copyButton("Copy for an agent", () => text),
      closeLink(),
    ),
  );
  const facts = el(
    "p",
    { class: "trace-facts muted" },
    el("span", {}, duration.text),
    el("span", {}, counted(events, "event")),
    el("time", { datetime: start, title: start }, clockTime(start, true)),
    el("span", { class: "mono clip" }, traceId),
  );
  const notes = warnings.map((warning) => el("p", { class: "warning" }, warning));
  const click = () => setFilters({ all: traceId }, true);
  if (isCut) notes.at(-1)?.append(" ", el("button", { type: "button", class: "link", click }, "Show all"));
  return [title, facts, ...causes.map(causeBox), ...notes, replay && tabs(traceId, showsReplay)];
}

/** Brings the panel in line with the address. */
export function showTracePanel() {
  const { traceId, showsReplay: wantsReplay } = currentTrace();
  const trace = openTrace();
  const session = wantsReplay ? trace?.replay : undefined;
  document.body.classList.toggle("has-trace", !!traceId);
  document.title = trace ? `${trace.name} · agent-telemetry` : "agent-telemetry";
  byId("routes").hidden = !!traceId;
  byId("trace").hidden = !traceId;
  byId("spans").hidden = !shown?.outcome.value || !!session;
  byId("replay").hidden = !session;
  if (trace) fill(byId("trace-head"), ...heading(trace, !!session));
  if (trace && session) showReplay(session, trace.traceId);
  else closeReplay();
}

/** @param {Outcome<TraceAnswer>} outcome */
export function showTrace(outcome) {
  shown = { askedAs: currentTrace().traceId, outcome };
  showTracePanel();
  if (outcome.value) return showWaterfall(outcome.value);
  fill(byId("trace-head"), el("p", { class: "empty" }, outcome.refusal.message, " ", closeLink()));
}

export function toggleReplay() {
  const { traceId, showsReplay } = currentTrace();
  if (traceId && openTrace()?.replay) goTo(tracePath(traceId, !showsReplay));
}
