// @ts-check
/**
 * Plays a recording. This runs in a frame of its own, since a recorded page needs inline styles, which the viewer's
 * page forbids. rrweb rebuilds that page one frame further in, in a sandbox that runs no script.
 */

/** @import { ReplayEvent } from "../../core/replay_format.ts" */

import { Replayer } from "../../vendor/rrweb_replay.ts";

/** @typedef {Replayer} Player */
/** @typedef {Window & { createPlayer?: typeof createPlayer }} PlayerWindow */

/** @param {ReplayEvent[]} events */
function createPlayer(events) {
  const player = new Replayer(/** @type {ConstructorParameters<typeof Replayer>[0]} */ (events), {
    mouseTail: false,
    triggerFocus: false,
    showWarning: false,
    blockClass: "at-block",
  });

  function fit() {
    const { offsetWidth, offsetHeight } = player.iframe;
    player.wrapper.style.scale = String(Math.min(innerWidth / offsetWidth, innerHeight / offsetHeight, 1));
  }
  new ResizeObserver(fit).observe(player.iframe);
  addEventListener("resize", fit);
  return player;
}

Object.assign(globalThis, { createPlayer });
