/** Waits for a pooled connection, and the lines that hold a pool's connections meanwhile. */

import { attempt } from "../../core/attempt.ts";
import { dialectOf } from "../../instrument/query/describe_sql.ts";
import type { Foreign, HookTools } from "../hook.ts";
import { activeCaller, type Caller, carryCaller, currentCaller, siteOfCaller } from "./callers.ts";
import { createRecorder, endingCallback, type OpenQuery, type Recorder, settle } from "./recorder.ts";

/** A shorter wait is not worth a record. */
const MIN_WAIT_MS = 10;
/** A connection that broke may never be released, and must not be kept for ever. */
const MAX_HELD = 200;

/** For each pool, who took each of the connections that are out. */
const holders = new WeakMap<object, Map<unknown, Caller>>();
/** mysql2 asks again with the same callback when a connection breaks. */
const waitingCallbacks = new WeakSet<object>();

function noteHeld(pool: object, connection: unknown, caller: Caller): void {
  const held = holders.get(pool) ?? new Map<unknown, Caller>();
  if (held.size >= MAX_HELD) held.clear();
  holders.set(pool, held.set(connection, caller));
}

/** Watches the method that is handed a connection as it returns to its pool. */
export function traceRelease({ patch }: HookTools, prototype: Foreign, method: string): void {
  patch(prototype, method, (call, [connection], pool) => {
    holders.get(pool)?.delete(connection);
    return call();
  });
}

/** The line that took most of the connections that are out. Where a pool has run dry, it is the one that leaks. */
function mainHolder(pool: object): string | undefined {
  const counts = new Map<string, number>();
  for (const caller of holders.get(pool)?.values() ?? []) {
    const site = siteOfCaller(caller);
    if (site) counts.set(site, (counts.get(site) ?? 0) + 1);
  }
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** Begins a wait, which succeeds with the connection. It is recorded if it fails or takes long. */
export function beginWait(recorder: Recorder, caller: Caller, pool?: object): OpenQuery {
  const wait = recorder.begin({ operation: "connect" }, caller);
  const { work } = wait;
  if (work && pool) work.heldBy = () => mainHolder(pool);
  return {
    drop: wait.drop,
    succeed(connection) {
      if (pool) noteHeld(pool, connection, caller);
      if (work && performance.now() - work.span.startedAt > MIN_WAIT_MS) wait.succeed();
      else wait.drop();
    },
    fail(error) {
      const heldBy = attempt(() => work?.heldBy?.());
      if (heldBy) work!.record.attrs = { heldBy };
      wait.fail(error);
    },
  };
}

/** Traces the method with which a driver's pool hands out a connection, to a callback or as a promise. */
export function traceCheckout(recorder: Recorder, prototype: Foreign, method: string): void {
  recorder.tools.patch(prototype, method, (call, [callback, ...rest], pool) => {
    if (waitingCallbacks.has(callback)) return call();
    const wait = beginWait(recorder, currentCaller(), pool);
    if (typeof callback !== "function") return settle(wait, call);
    const waiting = endingCallback(wait, callback, activeCaller());
    waitingCallbacks.add(waiting);
    return call([waiting, ...rest]);
  });
}

/** Leaves out the queries with which an ORM sets a new connection up. */
export function whileConnecting(call: () => Foreign): Foreign {
  const connecting: Caller = { isConnecting: true };
  return carryCaller(connecting, call).finally(() => connecting.hasEnded = true);
}

/** Traces the two methods of an ORM's own pool. */
export function traceOrmPool(
  tools: HookTools,
  prototype: Foreign,
  [acquire, release]: [string, string],
  systemOf: (pool: Foreign) => string,
): void {
  const recorders: Record<string, Recorder> = {};
  tools.patch(prototype, acquire, (call, _args, pool) => {
    const provider = dialectOf(systemOf(pool));
    if (provider === "unknown") return call();
    const wait = beginWait(recorders[provider] ??= createRecorder(tools, { provider }), currentCaller(), pool);
    return settle(wait, () => whileConnecting(call));
  });
  traceRelease(tools, prototype, release);
}
