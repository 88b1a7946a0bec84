// @ts-check
/** A browser drops a click whose element is replaced between the press and the release, so drawing waits for that. */

/** A menu can swallow the release. */
const LONGEST_PRESS_MS = 3000;

let released = Promise.resolve();
let release = () => {};

export function pointerReleased() {
  return released;
}

addEventListener("pointerdown", () => {
  release();
  released = new Promise((resolve) => release = resolve);
  setTimeout(release, LONGEST_PRESS_MS);
});
// The click comes just after the release.
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(release));
