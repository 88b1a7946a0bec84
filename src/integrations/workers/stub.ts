/** Calls to other Workers: through a service binding, or to a Durable Object. */

import { attempt } from "../../core/attempt.ts";
import { currentContext } from "../../core/context/context.ts";
import { type Fields, observe, runSpan } from "../../core/context/span.ts";
import type { FetchFn } from "../../instrument/outbound/fetch_arguments.ts";
import { describeExternalCall, instrumentFetch } from "../../instrument/outbound/http_call.ts";
import { beginWork } from "../../instrument/outbound/work.ts";
import { activeOptions } from "./invocation.ts";
import { withRpcContext } from "./rpc_context.ts";
import { describeWithoutData, isSqlError } from "./storage_errors.ts";
import { type Method, wrapMethod, wrapResults } from "./wrap_method.ts";

/** A stub has a method of every name, since only the other side knows which exist. */
export function speaksRpc(binding: object): boolean {
  return typeof (binding as Record<string, unknown>).agentTelemetryProbe === "function";
}

const declaredNames = /* @__PURE__ */ new WeakMap<object, Set<string>>();

/** Whether a name is the stub's own and no RPC method. On an older runtime `in` would ask the other side, and throw. */
function declares(prototype: object | null, name: string | symbol): boolean {
  if (typeof name === "symbol") return true;
  if (!prototype) return false;
  if (!declaredNames.has(prototype)) declaredNames.set(prototype, new Set(Object.getOwnPropertyNames(prototype)));
  return declaredNames.get(prototype)!.has(name) || declares(Object.getPrototypeOf(prototype), name);
}

/** An error of D1 or of a Durable Object's SQL is copied to the caller, where it is not known to quote data. */
function hideDataIn(error: unknown, args: unknown[]): void {
  if (isSqlError(error)) describeWithoutData(error, args);
}

function traceRpcCall(service: string, path: string, method: Method, args: unknown[]): unknown {
  const options = activeOptions();
  if (!options) return method(...args);
  const record: Fields = { kind: "external.call", service, operation: `rpc.${path}` };
  const { span } = beginWork(options, record);
  // Only a method of the traced class itself removes the context again.
  const propagates = options.propagateRpc?.includes(service) && !path.includes(".");
  let rpcPromise: unknown;
  const call = (): unknown => rpcPromise = method(...propagates ? withRpcContext(args, span.context) : args);
  const watched = (): unknown => observe(span.context, call, (result) => result, (error) => hideDataIn(error, args));
  const outcome = runSpan(options.telemetry, span, record, watched);
  // The caller gets the runtime's own promise, which can be pipelined and disposed. Its rejection is the caller's.
  if (outcome instanceof Promise) outcome.catch(() => {});
  return rpcPromise;
}

/** `stub.name` can be called, awaited for a getter's value, or lead on to `stub.name.deeper()`. */
function traceRpcProperty(property: Method, service: string, path: string): Method {
  return new Proxy(property, {
    apply: (_, _this, args) => traceRpcCall(service, path, property, args),
    get(_, name) {
      const value = Reflect.get(property, name);
      if (typeof value !== "function" || name === "constructor") return value;
      // `then` and its kin work only on the runtime's own object.
      const isLocal = declares(Object.getPrototypeOf(property), name);
      return isLocal ? value.bind(property) : traceRpcProperty(value, service, `${path}.${name as string}`);
    },
  });
}

/**
 * RPC methods can't be wrapped by name, and a `Proxy` around the stub could not be passed on over RPC. But the runtime
 * makes a method up only for a name that the stub's prototypes lack, so a `Proxy` among those is asked first.
 */
function traceRpc(stub: object, service: string): void {
  const prototype = Object.getPrototypeOf(stub);
  const askRuntime = <T>(ask: () => T): T => {
    Object.setPrototypeOf(stub, prototype);
    try {
      return ask();
    } finally {
      Object.setPrototypeOf(stub, interceptor);
    }
  };
  const interceptor: object = new Proxy(Object.create(prototype), {
    has: (_, name) => askRuntime(() => name in stub),
    get(_, name, receiver) {
      if (declares(prototype, name)) return Reflect.get(prototype, name, receiver);
      const property = askRuntime(() => Reflect.get(stub, name));
      return typeof property === "function" ? traceRpcProperty(property, service, name as string) : property;
    },
  });
  Object.setPrototypeOf(stub, interceptor);
}

/** Traces a service binding or a Durable Object's stub. `service` is the binding's name. */
export function traceStub(stub: object, service: string): void {
  wrapMethod(stub, "fetch", (original, args) => {
    const options = activeOptions();
    if (!options) return original(...args);
    const { telemetry, propagator, propagateTo = () => true } = options;
    const baseFetch = (...sent: unknown[]): unknown =>
      observe(currentContext(), () => original(...sent), (response) => response, (error) => hideDataIn(error, []));
    const tracedFetch = instrumentFetch({ telemetry, propagator, propagateTo, baseFetch: baseFetch as FetchFn }, {
      // The URL's host is made up by the caller, and says nothing of who answers.
      describe: (call) => ({ kind: "external.call", service, operation: describeExternalCall(call).operation }),
    });
    return tracedFetch(...args as Parameters<FetchFn>);
  });
  if (speaksRpc(stub)) attempt(() => traceRpc(stub, service));
}

export function traceNamespace(namespace: object, service: string): void {
  for (const method of ["get", "getByName"]) wrapResults(namespace, method, (stub) => traceStub(stub, service));
  wrapResults(namespace, "jurisdiction", (restricted) => traceNamespace(restricted, service));
}
