/** The package's own replay events, made from what the SDK saw. */

import type { TraceContext } from "../../core/context/context.ts";
import { generateSpanId, generateTraceId } from "../../core/context/ids.ts";
import { redactText } from "../../core/serialize/redact.ts";
import type { ReplayPayloads, TaggedReplayEvent } from "../../core/replay_format.ts";
import type { Fields } from "../../core/context/span.ts";
import type { PageRequest } from "../page_request.ts";
import { scrubUrl } from "./scrub_text.ts";

/** What the SDK saw. Its URLs are still whole. */
export type ReplayNote =
  | { tag: "custom"; line: string }
  | { tag: "error"; error: string }
  | { tag: "navigation"; trigger: ReplayPayloads["navigation"]["trigger"]; url: string }
  | { tag: "request"; order: number; status: number | undefined; record: Fields } & PageRequest;

type Tagged = TaggedReplayEvent["data"];

export function taggedEvents(
  context: Partial<TraceContext> | undefined,
  note: ReplayNote,
  withRecipes: boolean,
): Tagged[] {
  const ids = { traceId: context?.traceId ?? generateTraceId(), spanId: context?.parentSpanId ?? generateSpanId() };
  switch (note.tag) {
    case "custom": {
      const { type, payload } = JSON.parse(note.line);
      return [{ tag: "custom", payload: { ...ids, type, payload } }];
    }
    case "error":
      return [{ tag: "error", payload: { ...ids, error: redactText(note.error) } }];
    case "navigation":
      return [{ tag: "navigation", payload: { ...ids, trigger: note.trigger, url: scrubUrl(note.url) } }];
    case "request": {
      const { method, order, status, headerNames, hasBody, record } = note;
      // The "path" of a data: URL is its content.
      const url = note.url.host ? scrubUrl(note.url.href.split("#")[0]) : note.url.protocol;
      const request = { ...ids, method, url, duration_ms: record.duration_ms as number };
      const ending: Tagged = status === undefined
        ? { tag: "network-error", payload: { ...request, error: record.error as string } }
        : { tag: "network", payload: { ...request, status } };
      const recipe: Tagged = { tag: "request-recipe", payload: { ...request, order, status, headerNames, hasBody } };
      return withRecipes ? [ending, recipe] : [ending];
    }
  }
}
