/** The calls and queries in progress: which of them the running code is inside, and which a request waits for. */

import { currentContext } from "../../core/context/context.ts";
import type { Fields } from "../../core/context/span.ts";
import { joins, type RecorderOptions, tracingState, type Work } from "../watcher.ts";
import { beginCall, type OutboundOptions } from "./call.ts";

/**
 * Begins a call or query, and enters it in its request's open work. End it with
 * `closeSpan(work.options.telemetry, work.span, record)`, on the very `record` that was given here.
 */
export function beginWork(
  options: OutboundOptions<never> & RecorderOptions,
  record: Fields,
  details?: Pick<Work, "target" | "site">,
): Work {
  const work: Work = { options, span: beginCall(options), record, ...details };
  const state = tracingState();
  (state.work ??= new WeakMap()).set(work.span.context, work);
  state.watcher?.workBegan(work);
  return work;
}

export function isOpen(work: Work): boolean {
  return work.record.duration_ms === undefined;
}

/** The open call or query in whose `span.context` this code runs, as a driver does under an ORM's adapter. */
export function enclosingWork(): Work | undefined {
  const work = tracingState().work?.get(currentContext()!);
  return work && isOpen(work) ? work : undefined;
}

/** The work that is already being recorded, if it has this `target` and the caller is to add no record of its own. */
export function alreadyRecorded(options: RecorderOptions, target?: string): Work | undefined {
  const outer = enclosingWork();
  return outer && outer.target === target && joins(outer, options) ? outer : undefined;
}
