// @ts-check
/** Keeps the page in line with its address and with the log. */

/** @import { Overview, Status, TraceAnswer, TraceItems } from "../api_types.ts" */
/** @import { Outcome } from "./api.js" */

import { currentFilters, currentTrace, watchAddress } from "./address.js";
import { ask, liveAnswer } from "./api.js";
import { focusList, setTabStop, useArrowKeys } from "./arrow_keys.js";
import { showCharts } from "./charts.js";
import { all, byId } from "./dom.js";
import { overviewFilters, showFilters, startFilters } from "./filters.js";
import { showFindings } from "./findings.js";
import { showRoutes } from "./routes.js";
import { startShortcuts } from "./shortcuts.js";
import { startTheme } from "./theme.js";
import { openTrace, showTrace, showTracePanel } from "./trace.js";
import { showTraces } from "./trace_list.js";

const POLL_MS = 1000;
/** A large log that keeps growing is left alone for this many times as long as it took to read. */
const REST_FACTOR = 3;

const LISTS = ["findings", "traces", "routes"].map(byId);
let revision = "";
let isPaused = false;
/** Set when a trace was opened with Enter, since the keys should then go on into it. */
let wantsFocusInTrace = false;
let lastUsedList = byId("findings");

function markOpenTrace() {
  const traceId = openTrace()?.traceId ?? currentTrace().traceId;
  for (const link of all(document, "[data-trace]")) link.ariaCurrent = String(link.dataset.trace === traceId);
  for (const list of LISTS) setTabStop(list);
  if (!wantsFocusInTrace || !openTrace()) return;
  wantsFocusInTrace = false;
  focusList(byId("waterfall"));
}

const updateOverview = liveAnswer(
  [byId("findings"), byId("charts"), byId("routes")],
  (/** @type {Outcome<Overview>} */ { value, refusal }) => {
    byId("trouble").textContent = refusal?.message ?? "";
    showFindings(value);
    showCharts(value?.timeline);
    showRoutes(value);
    showFilters(value?.apps);
    markOpenTrace();
  },
);

const updateTraces = liveAnswer([byId("traces")], (/** @type {Outcome<TraceItems>} */ { value, refusal }) => {
  if (value) showTraces(value);
  else showTraces({ total: 0, traces: [] }, refusal.code === "usage" ? refusal.message : "No traces.");
  markOpenTrace();
});

const updateTrace = liveAnswer([byId("trace")], (/** @type {Outcome<TraceAnswer>} */ outcome) => {
  showTrace(outcome);
  markOpenTrace();
});

function updateOpenTrace() {
  const { traceId } = currentTrace();
  const showsAll = !!traceId && currentFilters().get("all")?.startsWith(traceId === "last" ? "" : traceId);
  return updateTrace(traceId && `trace?${new URLSearchParams({ id: traceId })}${showsAll ? "&all" : ""}`, revision);
}

function update() {
  return Promise.all([
    updateOpenTrace(),
    updateTraces(`traces?${currentFilters()}`, revision),
    updateOverview(`overview?${overviewFilters()}`, revision),
  ]);
}

function showAddress() {
  const [opener] = [lastUsedList, ...LISTS].flatMap((list) => all(list, '[aria-current="true"]'));
  showFilters();
  showTracePanel();
  markOpenTrace();
  // However a trace is closed, the reader goes on from where it was opened.
  if (!currentTrace().traceId) opener?.focus();
}

/** @param {"Live" | "Paused" | "Offline"} state */
function showLiveness(state) {
  byId("live").textContent = state;
  byId("live").dataset.state = state;
}

async function look() {
  /** @type {Outcome<Status>} */
  const { value, refusal } = await ask("status");
  showLiveness(refusal?.code === "offline" ? "Offline" : isPaused ? "Paused" : "Live");
  if (value) byId("source").textContent = value.source;
  // A source that can't be reached is a change too: the answers then say why, and are asked again once it is back.
  if (!isPaused && refusal?.code !== "offline") revision = value?.revision ?? "unreadable";
  // The server has one thread, and a survey of the whole log would hold up the trace.
  await updateOpenTrace();
  await update();
}

async function poll() {
  const startedAt = performance.now();
  try {
    if (!revision || !document.hidden) await look();
  } finally {
    setTimeout(poll, Math.max(POLL_MS, REST_FACTOR * (performance.now() - startedAt)));
  }
}

byId("live").addEventListener("click", () => {
  isPaused = !isPaused;
  showLiveness(isPaused ? "Paused" : "Live");
});
for (const list of LISTS) {
  useArrowKeys(list);
  list.addEventListener("focusin", () => lastUsedList = list);
  list.addEventListener("keydown", ({ key, target }) => {
    wantsFocusInTrace = key === "Enter" && target instanceof HTMLAnchorElement;
  });
}
watchAddress(() => {
  showAddress();
  update();
});
startTheme();
startFilters();
startShortcuts();
showAddress();
poll();
