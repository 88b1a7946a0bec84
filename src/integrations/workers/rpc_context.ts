/** RPC has no headers. A trace crosses as one more argument, which a traced class removes before its method runs. */

import { attempt } from "../../core/attempt.ts";
import type { TraceContext } from "../../core/context/context.ts";
import { contextInPayload } from "../../instrument/job.ts";

const MARK = "agent-telemetry.rpc";

export function withRpcContext(args: unknown[], context: TraceContext): unknown[] {
  return [...args, { [MARK]: true, _trace: { ...context } }];
}

/** The arguments as the caller gave them, and the caller's context if it sent one. */
export function takeRpcContext(args: unknown[]): [args: unknown[], caller?: Partial<TraceContext>] {
  const last = args.at(-1);
  // An own property, because a stub has a property of every name.
  const isContext = typeof last === "object" && last !== null && attempt(() => Object.hasOwn(last, MARK));
  return isContext ? [args.slice(0, -1), contextInPayload(last)] : [args];
}
