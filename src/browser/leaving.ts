/** A browser fails each open request of a page that is left, just before or just after `pagehide`. */

import { pageState } from "./page_state.ts";

/**
 * Call it as a request begins, and its result as the request ends. That tells whether the page was being left.
 * The listener lasts no longer than the request, since a browser may keep no page that has one for the Back button.
 */
export function watchForLeaving(): () => boolean {
  let isLeaving = false;
  const noteLeaving = (): void => void (isLeaving = true);
  addEventListener("beforeunload", noteLeaving);
  return () => {
    removeEventListener("beforeunload", noteLeaving);
    return isLeaving || !!pageState().isLeft;
  };
}
