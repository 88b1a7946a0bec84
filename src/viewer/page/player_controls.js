// @ts-check
/** Play, pause, seek and speed. */

/** @import { Player } from "./player.js" */

import { el } from "./dom.js";
import { playTime } from "./format.js";

const SPEEDS = [0.5, 1, 2, 4, 8];
const STEP_BACK_MS = 5000;

/**
 * @param {Player} player
 * @param {number} earliest The moment of the first picture, before which the player has nothing to show.
 * @param {number[]} failures Moments to mark on the slider.
 * @param {(position: number) => void} onMove
 */
export function playerControls(player, earliest, failures, onMove) {
  const { totalTime } = player.getMetaData();
  let position = 0;
  let isPlaying = false;

  const toggle = el("button", { type: "button", class: "play", click: () => seek(nextStart(), !isPlaying) });
  const back = el("button", { type: "button", click: () => seek(position - STEP_BACK_MS) }, "−5s");
  const slider = el("input", { type: "range", max: totalTime, "aria-label": "Position" });
  slider.addEventListener("input", () => seek(slider.valueAsNumber));
  const clock = el("span", { class: "number muted" });
  const speeds = SPEEDS.map((value) => el("option", { value, selected: value === 1 ? "" : undefined }, `${value}×`));
  const speed = el("select", { "aria-label": "Speed" }, ...speeds);
  speed.addEventListener("change", () => player.setConfig({ speed: Number(speed.value) }));

  function nextStart() {
    return isPlaying || position < totalTime ? position : 0;
  }

  function show() {
    toggle.textContent = isPlaying ? "Pause" : "Play";
    slider.valueAsNumber = position;
    slider.ariaValueText = playTime(position);
    clock.textContent = `${playTime(position)} / ${playTime(totalTime)}`;
    onMove(position);
  }

  function follow() {
    if (!isPlaying || !toggle.isConnected) return;
    position = Math.min(Math.max(player.getCurrentTime(), position), totalTime);
    show();
    requestAnimationFrame(follow);
  }

  /**
   * @param {number} to
   * @param {boolean} [shouldPlay]
   */
  function seek(to, shouldPlay = isPlaying) {
    if (shouldPlay && !isPlaying) requestAnimationFrame(follow);
    position = Math.min(Math.max(to, earliest), totalTime);
    isPlaying = shouldPlay;
    // The player shows what happened before a moment, and the reader expects what happened at it too.
    if (isPlaying) player.play(position);
    else player.pause(position + 1);
    show();
  }

  player.on("finish", () => {
    isPlaying = false;
    position = totalTime;
    show();
  });

  const marks = failures.map((moment) => el("span", { class: "mark", "--from": moment / totalTime }));
  const track = el("span", { class: "slider" }, slider, ...marks);
  return { element: el("div", { class: "controls" }, toggle, back, track, clock, speed), seek };
}
