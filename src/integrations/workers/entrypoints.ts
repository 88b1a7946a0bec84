/** Wraps what a Worker exports: an object of handlers, or a class. */

import { flusherFor, flushLateRecords } from "./background.ts";
import { traceBindings, traceLoopbacks } from "./bindings.ts";
import { traceGlobals } from "./globals.ts";
import type { TraceHandlerCall } from "./handler_call.ts";
import { traceAlarm, traceEmail, traceFetch, traceQueueBatch, traceScheduled, traceTail } from "./handlers.ts";
import { runInvocation, workersState } from "./invocation.ts";
import type { WorkerOptions } from "./options.ts";
import { type EntrypointClass, type Handlers, traceClass } from "./trace_class.ts";
import { traceWorkflowRun } from "./workflow_run.ts";
import type { Method } from "./wrap_method.ts";

export type { EntrypointClass };

const ENTRYPOINT_HANDLERS: Handlers = { fetch: traceFetch, scheduled: traceScheduled, queue: traceQueueBatch };
const OBJECT_HANDLERS: Handlers = { ...ENTRYPOINT_HANDLERS, email: traceEmail, tail: traceTail };
const DURABLE_OBJECT_HANDLERS: Handlers = { fetch: traceFetch, alarm: traceAlarm };
const WORKFLOW_HANDLERS: Handlers = { run: traceWorkflowRun };

/** Does what the options ask of the whole isolate, and gives the options to trace with. */
function prepare(given: WorkerOptions): WorkerOptions {
  const { defaults } = workersState();
  const options = defaults ? { ...defaults, ...given } : given;
  flushLateRecords(options);
  if (options.traceGlobals) traceGlobals();
  return options;
}

/** The methods of an object and of its prototypes, by name. Getters are not run. */
function methodsOf(object: object): [string, Method][] {
  const values = new Map<string, unknown>();
  for (let holder = object; holder && holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (name !== "constructor" && !values.has(name)) values.set(name, value);
    }
  }
  return [...values].filter((entry): entry is [string, Method] => typeof entry[1] === "function");
}

/** Whether an export is an object that the runtime would take for a Worker. */
export function hasHandlers(value: unknown): value is object {
  return typeof value === "object" && !!value &&
    methodsOf(value).some(([name]) => Object.hasOwn(OBJECT_HANDLERS, name));
}

function traceHandler(handler: Method, label: string, trace: TraceHandlerCall, options: WorkerOptions): Method {
  const traced: Method = (...args) => {
    const [, env, ctx] = args;
    traceBindings(env);
    traceLoopbacks(ctx);
    const flusher = flusherFor(options, ctx);
    const call = { options, label, args, lifetime: flusher?.lifetime, run: () => handler(...args) };
    return runInvocation({ options, flusher }, () => trace(call));
  };
  workersState().wrapped.add(traced);
  return traced;
}

export function traceHandlerObject(worker: object, given: WorkerOptions): object {
  const options = prepare(given);
  const traced: Record<string, unknown> = { ...worker };
  for (const [name, method] of methodsOf(worker)) {
    const isLeftToItsOwnWrapper = options.isHook && workersState().wrapped.has(method);
    const trace = Object.hasOwn(OBJECT_HANDLERS, name) && !isLeftToItsOwnWrapper && OBJECT_HANDLERS[name];
    traced[name] = trace ? traceHandler(method.bind(worker), name, trace, options) : method.bind(worker);
  }
  return traced;
}

/** By name, since importing `cloudflare:workers` would keep this module from loading anywhere else. */
export function extendsRuntimeClass(Class: unknown, name: string): boolean {
  for (let base = Class; typeof base === "function"; base = Object.getPrototypeOf(base)) {
    if (base.name === name) return true;
  }
  return false;
}

/** Wraps a `WorkerEntrypoint` or a `WorkflowEntrypoint`. */
export function traceEntrypointClass(Class: EntrypointClass, options: WorkerOptions): EntrypointClass {
  const isWorkflow = extendsRuntimeClass(Class, "WorkflowEntrypoint");
  return traceClass(Class, isWorkflow ? WORKFLOW_HANDLERS : ENTRYPOINT_HANDLERS, prepare(options));
}

export function traceDurableObjectClass(Class: EntrypointClass, options: WorkerOptions): EntrypointClass {
  return traceClass(Class, DURABLE_OBJECT_HANDLERS, prepare(options));
}
