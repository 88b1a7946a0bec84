/** Where a trace's spans and labels go on its time axis. */

import { durationOf, isSpan } from "../query/record_fields.ts";
import type { Node } from "../query/trace_tree.ts";
import type { Timing } from "./api_types.ts";
import { timing } from "./timing.ts";

const MAX_TICKS = 5;
/** A label further along the axis than this would be cut off. */
const LAST_TICK = 0.9;
/** Timestamps are whole milliseconds, so two spans can seem to overlap by this much when they did not. */
const ROUNDING_MS = 1;

function nudge(offset: number, wanted: number, mostMs: number): number {
  return Math.abs(wanted - offset) < mostMs ? wanted : offset;
}

/**
 * When each node began, from the start of the first. As far as rounding allows, a span is drawn after the sibling
 * before it and within its parent. `nodes` has each parent before its children.
 */
export function offsetsOf(nodes: Node[]): Map<Node, number> {
  const origin = Math.min(...nodes.filter(({ end }) => end).map(({ start }) => start));
  const offsets = new Map<Node, number>();
  const endOfLatestChild = new Map<Node, number>();
  for (const node of nodes) {
    const { parent, event } = node;
    // A record without a time is drawn at the start, rather than in 1970.
    let offset = node.end ? node.start - origin : 0;
    if (parent && isSpan(parent.event)) {
      const earliest = offsets.get(parent)!;
      const latest = earliest + durationOf(parent.event) - durationOf(event);
      offset = nudge(offset, Math.max(offset, endOfLatestChild.get(parent) ?? 0), ROUNDING_MS);
      // The parent's time was rounded too.
      offset = nudge(offset, Math.max(Math.min(offset, latest), earliest), 2 * ROUNDING_MS);
      endOfLatestChild.set(parent, offset + durationOf(event));
    }
    offsets.set(node, offset);
  }
  // The first to begin may have been moved.
  const least = Math.min(...offsets.values());
  return new Map([...offsets].map(([node, offset]) => [node, offset - least]));
}

/** Round times along an axis that is `extent` milliseconds long. */
export function ticksOf(extent: number): Timing[] {
  const magnitude = 10 ** Math.floor(Math.log10(extent / MAX_TICKS));
  const step = magnitude * ([1, 2, 5].find((factor) => factor * magnitude * MAX_TICKS >= extent) ?? 10);
  return Array.from({ length: Math.ceil(LAST_TICK * extent / step) }, (_, index) => timing(index * step));
}
