/** Finds the bindings in `env`, and traces each by its kind. Variables, secrets and `env` itself stay as they are. */

import { attempt } from "../../core/attempt.ts";
import { traceD1 } from "./d1.ts";
import { isFirstSight } from "./invocation.ts";
import { traceQueue } from "./queue.ts";
import { traceMethods } from "./storage_call.ts";
import { speaksRpc, traceNamespace, traceStub } from "./stub.ts";
import { traceAi } from "./workers_ai.ts";
import { traceWorkflowBinding } from "./workflow_binding.ts";
import { wrapResults } from "./wrap_method.ts";

function traceKv(namespace: object, name: string): void {
  traceMethods(namespace, name, "kv", ["get", "getWithMetadata", "put", "delete", "list"]);
}

function traceR2(bucket: object, name: string): void {
  traceMethods(bucket, name, "r2", ["head", "get", "put", "delete", "list", "createMultipartUpload"]);
  for (const method of ["createMultipartUpload", "resumeMultipartUpload"]) {
    wrapResults(bucket, method, (upload) => traceMethods(upload, name, "r2", ["uploadPart", "complete", "abort"]));
  }
}

function traceVectorize(index: object, name: string): void {
  const methods = ["query", "queryById", "insert", "upsert", "getByIds", "deleteByIds", "describe"];
  traceMethods(index, name, "vectorize", methods);
}

/** Each kind of binding, by a method that tells it from the others. The runtime does not export their classes. */
const KINDS: [method: string, trace: (binding: object, name: string) => void][] = [
  ["prepare", traceD1],
  ["getWithMetadata", traceKv],
  ["createMultipartUpload", traceR2],
  ["sendBatch", traceQueue],
  ["idFromName", traceNamespace],
  ["createBatch", traceWorkflowBinding],
  ["upsert", traceVectorize],
  ["run", traceAi],
  ["fetch", traceStub],
];

function traceBinding(binding: unknown, name: string): void {
  if (!isFirstSight(binding)) return;
  if (speaksRpc(binding)) return traceStub(binding, name);
  const [, trace] = KINDS.find(([method]) => typeof binding[method] === "function") ?? [];
  trace?.(binding, name);
}

export function traceBindings(env: unknown): void {
  if (!isFirstSight(env)) return;
  for (const name of attempt(() => Object.keys(env)) ?? []) attempt(() => traceBinding(env[name], name));
}

/** Traces `ctx.exports`, the bindings to the Worker's own exports. Each goes by its export's name. */
export function traceLoopbacks(ctx: unknown): void {
  traceBindings(attempt(() => (ctx as { exports?: unknown }).exports));
}
