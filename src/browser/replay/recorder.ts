/** Records the page with rrweb. This file and what only it imports are loaded after the SDK has started. */

import { attempt } from "../../core/attempt.ts";
import { CUSTOM, FULL_SNAPSHOT, type ReplayEvent } from "../../core/replay_format.ts";
import { record } from "../../vendor/rrweb_record.ts";
import type { Client } from "../client.ts";
import { OTHER_BLOCK_CLASSES } from "../private_classes.ts";
import { createChunks } from "./chunks.ts";
import { createPrivacy } from "./privacy.ts";
import { createScrubber } from "./scrub_event.ts";
import { taggedEvents } from "./tagged_events.ts";

export interface Replay {
  flush(): Promise<void>;
  /** Sends as much as can outlive the page. */
  leave(): void;
}

function documentParsed(): Promise<unknown> | undefined {
  if (document.readyState !== "loading") return undefined;
  return new Promise((resolve) => document.addEventListener("readystatechange", resolve, { once: true }));
}

/**
 * rrweb's handler of errors also gets those of the page's own calls that it wraps, such as `insertRule`, by which
 * libraries learn that a rule is not supported. Those are the platform's errors, less the two that rrweb earns itself.
 */
function isRecorderError(error: unknown): boolean {
  const text = String(error);
  // The tag, unlike `instanceof`, also knows a frame's errors.
  const isFromPlatform = Object.prototype.toString.call(error) === "[object DOMException]" || /\bCSS[A-Z]/.test(text);
  return !isFromPlatform || /is not a valid selector|cross-origin/.test(text);
}

/** Resolves once the page's first snapshot is taken. */
export async function startReplay(client: Client): Promise<Replay> {
  await documentParsed();
  const { signal, settings: { replay: options } } = client;
  const scrub = createScrubber(createPrivacy(options), (id) => record.mirror.getNode(id));
  const chunks = createChunks(client, { start, stop });
  let stopRecording: (() => void) | undefined;

  function keep(event: ReplayEvent): void {
    // rrweb's throttles still fire after it has stopped.
    if (signal.aborted) return;
    scrub(event);
    chunks.add(JSON.stringify(event));
    // A snapshot is too large to be sent by a page that is being left.
    if (event.type === FULL_SNAPSHOT) chunks.flush();
  }

  function start(): void {
    if (signal.aborted) return;
    // rrweb replaces these two, and never puts them back.
    const { addRule, removeRule } = CSSStyleSheet.prototype;
    const stopRrweb = record({
      // An event that can't be scrubbed is not kept.
      emit: (event) => attempt(() => keep(event as ReplayEvent)),
      blockClass: new RegExp(`^(${[options.blockClass, ...OTHER_BLOCK_CLASSES].join("|")})$`),
      maskTextClass: options.maskTextClass,
      sampling: { mousemove: true, ...options.sampling },
      slimDOMOptions: true,
      errorHandler: isRecorderError,
    });
    stopRecording = () => {
      stopRrweb?.();
      Object.assign(CSSStyleSheet.prototype, { addRule, removeRule });
    };
  }

  function stop(): void {
    attempt(() => stopRecording?.());
    stopRecording = undefined;
  }

  client.note = (context, note) =>
    attempt(() => {
      for (const data of taggedEvents(context, note, options.captureNetworkRecipes)) {
        keep({ type: CUSTOM, timestamp: Date.now(), data });
      }
    });
  signal.addEventListener("abort", stop);
  start();
  return chunks;
}
