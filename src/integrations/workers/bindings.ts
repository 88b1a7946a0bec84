/** Finds the bindings in `env`, and traces each by its kind. Variables, secrets and `env` itself stay as they are. */

import { attempt } from "../../core/attempt.ts";
import { traceD1 } from "./d1.ts";
import { traceQueue } from "./queue.ts";
import { traceStorageMethod } from "./storage_call.ts";
import { speaksRpc, traceNamespace, traceStub } from "./stub.ts";
import { wrapResults } from "./wrap_method.ts";

const seen = /* @__PURE__ */ new WeakSet<object>();

function traceMethods(target: object, service: string, product: string, methods: string[]): void {
  for (const method of methods) {
    traceStorageMethod(target, method, () => ({ kind: "external.call", service, operation: `${product}.${method}` }));
  }
}

function traceKv(namespace: object, name: string): void {
  traceMethods(namespace, name, "kv", ["get", "getWithMetadata", "put", "delete", "list"]);
}

function traceR2(bucket: object, name: string): void {
  traceMethods(bucket, name, "r2", ["head", "get", "put", "delete", "list", "createMultipartUpload"]);
  for (const method of ["createMultipartUpload", "resumeMultipartUpload"]) {
    wrapResults(bucket, method, (upload) => traceMethods(upload, name, "r2", ["uploadPart", "complete", "abort"]));
  }
}

/** Each kind of binding, by a method that tells it from the others. The runtime does not export their classes. */
const KINDS: [method: string, trace: (binding: object, name: string) => void][] = [
  ["prepare", traceD1],
  ["getWithMetadata", traceKv],
  ["createMultipartUpload", traceR2],
  ["sendBatch", traceQueue],
  ["idFromName", traceNamespace],
  ["fetch", traceStub],
];

function isFirstSight(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || !value || seen.has(value)) return false;
  seen.add(value);
  return true;
}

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
