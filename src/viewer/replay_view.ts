/** What happened in a recorded visit, and where in it a trace is. */

import { CUSTOM, type ReplayEvent, type ReplayTag } from "../core/replay_format.ts";
import { isObject, textOf } from "../query/record_fields.ts";
import { escapeUnprintable, formatDuration, shorten, word } from "../query/wording.ts";
import type { Happening, ReplayView } from "./api_types.ts";
import { curlOf } from "./curl.ts";

const MAX_TITLE = 300;

interface Tagged {
  at: number;
  tag: ReplayTag;
  payload: Record<string, unknown>;
}

function taggedEvents(events: ReplayEvent[]): Tagged[] {
  return events.flatMap(({ type, timestamp, data }) =>
    type === CUSTOM && isObject(data) && isObject(data.payload)
      ? [{ at: timestamp - events[0].timestamp, tag: data.tag as ReplayTag, payload: data.payload }]
      : []
  );
}

function titleOf(...parts: unknown[]): string {
  return escapeUnprintable(shorten(parts.map(textOf).join(" "), MAX_TITLE));
}

function describeRequest({ payload }: Tagged, recipe: Tagged["payload"] = {}): Partial<Happening> {
  const { method, url, status, error, duration_ms } = payload;
  const headerNames = Array.isArray(recipe.headerNames) ? recipe.headerNames.map(textOf) : [];
  const took = typeof duration_ms === "number" ? ` ${formatDuration(duration_ms)}` : "";
  return {
    isRequest: true,
    title: titleOf(method, url),
    outcome: word(status ?? error) + took,
    failed: typeof status !== "number" || status >= 400,
    curl: curlOf({ method: textOf(method), url: textOf(url), headerNames, hasBody: recipe.hasBody === true }),
  };
}

function happeningsIn(tagged: Tagged[]): Happening[] {
  const recipes = new Map<unknown, Tagged["payload"]>();
  for (const { tag, payload } of tagged) if (tag === "request-recipe") recipes.set(payload.spanId, payload);

  function describe(event: Tagged): Partial<Happening> | undefined {
    const { tag, payload } = event;
    if (tag === "network" || tag === "network-error") return describeRequest(event, recipes.get(payload.spanId));
    if (tag === "navigation") return { title: titleOf(payload.url), outcome: word(payload.trigger) };
    if (tag === "error") return { title: titleOf(payload.error), outcome: "error", failed: true };
    if (tag === "custom") return { title: titleOf(payload.type, JSON.stringify(payload.payload)), outcome: "event" };
  }

  return tagged.flatMap((event) => {
    const facts = describe(event);
    const plain = { at: event.at, traceId: textOf(event.payload.traceId), isRequest: false, failed: false };
    return facts ? [{ title: "", outcome: "", ...plain, ...facts }] : [];
  });
}

/** A trace's moment is that of its first failure, or else of the first thing that it did. */
export function replayViewOf(events: ReplayEvent[], traceId: string): ReplayView {
  const happenings = happeningsIn(taggedEvents(events));
  const own = happenings.filter((happening) => happening.traceId === traceId);
  return { events, happenings, moment: (own.find(({ failed }) => failed) ?? own[0])?.at };
}
