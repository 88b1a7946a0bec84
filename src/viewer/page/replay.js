// @ts-check
/** A visit's recording, paused at the open trace, beside what happened in it. */

/** @import { Happening, ReplayView } from "../api_types.ts" */
/** @import { Outcome } from "./api.js" */
/** @import { PlayerWindow } from "./player.js" */

import { tracePath } from "./address.js";
import { ask } from "./api.js";
import { byId, copyButton, el, fill } from "./dom.js";
import { counted, playTime } from "./format.js";
import { playerControls } from "./player_controls.js";

const FULL_SNAPSHOT = 2;
/** A recording opens this long after the trace's moment, by when the page has shown what came of it. */
const REACTION_MS = 200;

const panel = byId("replay");
/** @type {{ question: string, controller: AbortController } | undefined} */
let opened;

/**
 * @param {Happening} happening
 * @param {string} openTraceId
 * @param {(position: number) => void} seek
 */
function row({ at, title, outcome, failed, traceId, isRequest, curl }, openTraceId, seek) {
  const isOpen = traceId === openTraceId;
  const jump = el(
    "button",
    { type: "button", class: "jump", title: "Go to this moment", click: () => seek(at) },
    el("span", { class: "number muted" }, playTime(at)),
    el("span", { class: "what" }, title),
  );
  const actions = el(
    "span",
    { class: "happening-actions" },
    el("span", { class: failed ? "tag bad clip" : "tag clip" }, outcome),
    isRequest && traceId && !isOpen && el("a", { class: "button small", href: tracePath(traceId) }, "Trace"),
    curl && copyButton("Copy as curl", () => curl),
  );
  return el("li", { class: "happening", "aria-current": isOpen }, jump, actions);
}

/** @param {HTMLElement} stage */
async function loadPlayer(stage) {
  const frame = el("iframe", { src: "/player", title: "The recorded page", tabindex: -1 });
  fill(stage, frame);
  await new Promise((resolve) => frame.addEventListener("load", resolve, { once: true }));
  const { createPlayer } = /** @type {PlayerWindow} */ (frame.contentWindow);
  if (!createPlayer) throw new Error("The player did not load.");
  return createPlayer;
}

/**
 * @param {ReplayView} replay
 * @param {string} traceId
 * @param {HTMLElement} reload
 */
async function play({ events, happenings, moment }, traceId, reload) {
  const snapshot = events.find(({ type }) => type === FULL_SNAPSHOT);
  if (!snapshot || events.length < 2) throw new Error("It has no picture of the page yet.");
  const stage = el("div", { class: "stage" });
  const screen = el("div", { class: "screen" }, stage);
  const requests = counted(happenings.filter(({ isRequest }) => isRequest).length, "request");
  const list = el("ol", { class: "scroll" });
  const missing = moment === undefined &&
    el("p", { class: "warning" }, "This trace is not in the recording, or not yet.");
  fill(
    panel,
    screen,
    el("section", { class: "happenings" }, el("h3", {}, `This visit: ${requests}`, reload), missing, list),
  );

  const player = (await loadPlayer(stage))(events);
  const rows = happenings.map((happening) => row(happening, traceId, (position) => controls.seek(position)));
  const failures = happenings.filter(({ failed }) => failed).map(({ at }) => at);
  const controls = playerControls(player, snapshot.timestamp - events[0].timestamp, failures, (position) => {
    rows.forEach((each, index) => each.classList.toggle("ahead", happenings[index].at > position));
  });
  fill(list, ...rows);
  screen.append(controls.element);
  controls.seek(moment === undefined ? 0 : moment + REACTION_MS);
  const own = rows.find(({ ariaCurrent }) => ariaCurrent === "true");
  list.scrollTop = own ? own.offsetTop - list.clientHeight / 2 : 0;
}

export function closeReplay() {
  opened?.controller.abort();
  opened = undefined;
  fill(panel);
}

/**
 * @param {string} session
 * @param {string} traceId
 */
export async function showReplay(session, traceId) {
  const question = `replay?${new URLSearchParams({ session, trace: traceId })}`;
  if (question === opened?.question) return;
  closeReplay();
  opened = { question, controller: new AbortController() };
  const { signal } = opened.controller;
  function again() {
    closeReplay();
    showReplay(session, traceId);
  }
  const reload = el(
    "button",
    { type: "button", class: "small", title: "Get what was recorded since", click: again },
    "Reload",
  );
  /** @param {string} reason */
  const explain = (reason) => fill(panel, el("p", { class: "empty" }, `Can't play this recording. ${reason} `, reload));

  fill(panel, el("p", { class: "empty" }, "Loading the recording…"));
  /** @type {Outcome<ReplayView>} */
  const { value, refusal } = await ask(question, signal);
  if (signal.aborted) return;
  if (refusal) return explain(refusal.message);
  await play(value, traceId, reload).catch((error) => explain(error.message));
}
