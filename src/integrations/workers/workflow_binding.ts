/** The binding that starts instances of a Workflow. */

import type { TraceContext } from "../../core/context/context.ts";
import { idsOfRun } from "../../instrument/job_run.ts";
import { type Dispatch, payloadWithTrace, traceDispatch } from "./dispatch.ts";

function withTrace(instance: unknown, sender: TraceContext): unknown {
  // An instance that is created without parameters gets an empty object.
  const { params = {} } = (instance ?? {}) as { params?: unknown };
  return { ...instance as object, params: payloadWithTrace(params, sender) };
}

export function traceWorkflowBinding(workflow: object, name: string): void {
  const creating = (addTrace: (first: unknown, sender: TraceContext) => unknown): Dispatch => ({
    eventName: name,
    argumentsFor: (args, sender, { propagateRpc }) =>
      propagateRpc?.includes(name) ? [addTrace(args[0], sender), ...args.slice(1)] : args,
  });
  traceDispatch(workflow, "create", {
    ...creating(withTrace),
    describeResult(instance, { propagateRpc }) {
      const { id } = instance as { id: unknown };
      if (typeof id !== "string") return {};
      // A run that continues no trace takes its ids from its own, so the sender can still point to it.
      return propagateRpc?.includes(name) ? { runId: id } : { runId: id, links: [idsOfRun(id)] };
    },
  });
  traceDispatch(
    workflow,
    "createBatch",
    creating((batch, sender) => Array.isArray(batch) ? batch.map((each) => withTrace(each, sender)) : batch),
  );
}
