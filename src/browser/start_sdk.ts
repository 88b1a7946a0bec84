import { attempt } from "../core/attempt.ts";
import { captureConsole } from "./capture/console.ts";
import { captureDocumentLoad } from "./capture/document_load.ts";
import { captureErrors } from "./capture/errors.ts";
import { captureFetch } from "./capture/fetch.ts";
import { captureInteractions } from "./capture/interactions.ts";
import { captureRoutes } from "./capture/routes.ts";
import { captureXhr } from "./capture/xhr.ts";
import { type Client, createClient } from "./client.ts";
import { manualCalls } from "./manual_calls.ts";
import { pageState } from "./page_state.ts";
import { loadReplay } from "./replay/load_replay.ts";
import type { Replay } from "./replay/recorder.ts";
import type { BrowserSDK } from "./sdk_types.ts";
import type { Settings } from "./settings.ts";

/** What a server gets: it records nothing, and runs what it is given. */
export function idleSdk(): BrowserSDK {
  const ignore = (): void => {};
  const done = (): Promise<void> => Promise.resolve();
  return {
    sessionId: "",
    log: ignore,
    metric: ignore,
    captureException: ignore,
    captureError: ignore,
    captureReplayEvent: ignore,
    withSpan: (_name, fn) => fn({ set: ignore }) as never,
    instrumentFetch: () => (...args) => fetch(...args),
    flush: done,
    flushReplay: done,
    shutdown: done,
  };
}

function sendOnLeaving(client: Client, replay: Replay | undefined): void {
  // Browsers differ in which of the two events comes first.
  const { page } = client;
  const leave = (): void => {
    client.queue.leave(!!page.isLeft);
    if (document.hidden) replay?.leave();
  };
  client.listen("pageshow", () => page.isLeft = false);
  client.listen("pagehide", () => {
    page.isLeft = true;
    leave();
  });
  // On the document, so that it follows the listener on the window in which `web-vitals` reports its final values.
  document.addEventListener("visibilitychange", () => document.hidden && attempt(leave), { signal: client.signal });
}

export function startSdk(settings: Settings): BrowserSDK {
  const running = new AbortController();
  const client = createClient(settings, running.signal);
  const replay = settings.replay.enabled ? loadReplay(client) : undefined;
  const tracedFetch = captureFetch(client);
  const captures = [
    captureDocumentLoad,
    captureXhr,
    captureInteractions,
    captureRoutes,
    captureErrors,
    captureConsole,
  ];
  // One that an odd browser can't do leaves the others working.
  for (const capture of captures) attempt(() => capture(client));
  attempt(() => sendOnLeaving(client, replay));

  const flushReplay = async (): Promise<void> => await replay?.flush();
  return {
    ...manualCalls(client),
    sessionId: client.sessionId,
    instrumentFetch: () => tracedFetch,
    captureReplayEvent(type, payload) {
      // Serialized now, so that what the caller changes afterwards is not recorded.
      const line = attempt(() => client.toLine({ kind: "custom", type, payload }));
      if (line) client.note?.(client.scopes.current(), { tag: "custom", line });
    },
    flush: client.queue.flush,
    flushReplay,
    async shutdown() {
      if (!running.signal.aborted) pageState().sdk = undefined;
      running.abort();
      await Promise.all([client.queue.close(), flushReplay()]);
    },
  };
}
