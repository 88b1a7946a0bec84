/** What the hook of every driver shares: a query's record, from its start to its end. */

import { attempt } from "../../core/attempt.ts";
import { contextStorage, currentContext, type TraceContext } from "../../core/context/context.ts";
import { closeSpan, type Fields } from "../../core/context/span.ts";
import { isUntraced } from "../../core/context/untraced.ts";
import { beginWork, enclosingWork } from "../../instrument/outbound/work.ts";
import { describeSql, dialectOf } from "../../instrument/query/describe_sql.ts";
import { describeDriverError } from "../../instrument/query/driver_error.ts";
import { markQueryFailed, markQuerySucceeded, type QueryReader } from "../../instrument/query/trace_query.ts";
import type { Work } from "../../instrument/watcher.ts";
import { noteLines } from "../../source/call_site.ts";
import { backgroundTraceOf } from "../background_trace.ts";
import type { Foreign, HookTools } from "../hook.ts";
import { type Caller, currentCaller, pinCaller, siteOfCaller } from "./callers.ts";

/** A database system, and how to read its driver's answers. */
export interface System {
  provider: "postgres" | "mysql" | "sqlite" | "redis" | "mongodb";
  rows?(result: Foreign): unknown;
  /** By default the error's `code`. */
  errorCode?(error: Foreign): unknown;
}

/** What a driver was asked: SQL, or else a command. */
export interface Asked {
  sql?: unknown;
  operation?: string;
  model?: string;
  /** They are read only to take them out of an error's message. */
  values?: unknown;
  /** It shares its round trip with the query before it, and so is no N+1. */
  isBatched?: boolean;
}

/** A query in progress. None of its functions throws, and only the first outcome counts. */
export interface OpenQuery {
  succeed(result?: unknown): void;
  fail(error: unknown): void;
  /** Ends it without a record. */
  drop(): void;
  /** Its entry in the request's open work. A query that is left out has none. */
  work?: Work;
}

export interface Recorder {
  tools: HookTools;
  begin(asked: Asked, caller?: Caller): OpenQuery;
}

/** A seed or an import runs queries by the million. Outside any trace, only failures are recorded beyond this. */
const MAX_UNTRACED_A_SECOND = 1000;

let second = 0;
let untraced = 0;

function isOverBudget(): boolean {
  const now = Math.floor(performance.now() / 1000);
  untraced = now === second ? untraced + 1 : 1;
  second = now;
  return untraced > MAX_UNTRACED_A_SECOND;
}

function ignore(): void {}

/** Runs `fn` in a trace context. Unlike `enterContext`, it leaves alone a thenable that `fn` returns. */
export function runIn<T>(context: TraceContext | undefined, fn: () => T): T {
  return contextStorage()!.run(context, fn, undefined) as T;
}

function recordOf({ provider }: System, asked: Asked): Fields {
  const summary = typeof asked.sql === "string" ? describeSql(asked.sql, dialectOf(provider)) : undefined;
  const { model, operation = "query" } = summary ?? asked;
  const record: Fields = { kind: "db.query", provider };
  if (model) record.model = model;
  record.operation = operation;
  if (summary) record.statement = summary.statement;
  if (asked.isBatched) record.attrs = { batched: true };
  return record;
}

/** `context` is the query's own, since a driver may tell of a failure in another request's. */
function failureReader(system: System, { sql, values }: Asked, context: TraceContext | undefined): QueryReader {
  return {
    failure(error: Foreign) {
      const data = { sql: typeof sql === "string" ? sql : undefined, dialect: dialectOf(system.provider), values };
      const code = system.errorCode?.(error) ?? error?.code;
      return {
        exception: runIn(context, () => describeDriverError(error, data)),
        errorCode: typeof code === "string" || typeof code === "number" ? String(code) : undefined,
      };
    },
  };
}

export function createRecorder(tools: HookTools, system: System): Recorder {
  const options = { telemetry: tools.options.telemetry, isHook: true };

  function open(asked: Asked, caller: Caller): OpenQuery {
    const record = recordOf(system, asked);
    const noteSite = (): string | undefined => noteLines(record, caller.stack);
    const work = beginWork(options, record, { site: noteSite });
    const isBackground = !currentContext();
    const end = (mark: () => void): void => {
      if (record.duration_ms !== undefined) return;
      attempt(() => {
        mark();
        noteSite();
        if (isBackground) work.span.context.traceId = backgroundTraceOf(record);
      });
      closeSpan(options.telemetry, work.span, record);
    };
    return {
      work,
      succeed: (result) => end(() => markQuerySucceeded(record, result, system)),
      fail: (error) => end(() => markQueryFailed(record, error, failureReader(system, asked, work.span.context))),
      drop: () => void (record.duration_ms ??= 0),
    };
  }

  /** A query without a record still has its error cleaned, since that may turn up elsewhere. */
  function leaveOut(asked: Asked): OpenQuery {
    const reader = failureReader(system, asked, currentContext());
    return { succeed: ignore, fail: (error) => void attempt(() => reader.failure!(error)), drop: ignore };
  }

  function begin(asked: Asked, given?: Caller): OpenQuery {
    const context = currentContext();
    if (!context && isOverBudget()) {
      return { succeed: ignore, fail: (error) => attempt(() => open(asked, given ?? {}).fail(error)), drop: ignore };
    }
    const caller = given ?? currentCaller();
    if (caller.isConnecting || isUntraced(context)) return leaveOut(asked);
    const outer = enclosingWork();
    if (outer?.record.kind !== "db.query" || asked.operation === "connect") return open(asked, caller);

    // An ORM's adapter is recording this work, and can't tell the line itself.
    const site = siteOfCaller(caller);
    if (site) outer.record.site ??= site;
    outer.site ??= () => site;
    return leaveOut(asked);
  }

  return { tools, begin };
}

/** Runs a call that answers at once or with a promise, and ends the query with its outcome. */
export function settle(query: Pick<OpenQuery, "succeed" | "fail">, call: () => Foreign): Foreign {
  const succeed = (result: unknown): unknown => {
    query.succeed(result);
    return result;
  };
  const fail = (error: unknown): never => {
    query.fail(error);
    throw error;
  };
  let result;
  try {
    result = call();
  } catch (error) {
    fail(error);
  }
  // The derived promise is returned, so that a rejection which the app ignores still counts as unhandled.
  return typeof result?.then === "function" ? result.then(succeed, fail) : succeed(result);
}

/**
 * Wraps a driver's `(error, result)` callback so that it ends the query, and runs in the present trace. A driver
 * would call it in the trace of whichever request opened or released the connection.
 */
export function endingCallback(
  query: Pick<OpenQuery, "succeed" | "fail">,
  callback: Foreign,
  caller?: Caller,
): Foreign {
  const context = currentContext();
  return function (this: unknown, ...args: unknown[]): unknown {
    const [error, result] = args;
    if (error) query.fail(error);
    else query.succeed(result);
    return runIn(context, () => pinCaller(error ? undefined : caller, () => callback.apply(this, args)));
  };
}

/** Has `listener` see each call of one object's method, before it runs. It lasts as long as the object. */
export function beforeCall(target: Foreign, method: string, listener: (...args: Foreign[]) => void): boolean {
  const original = target[method];
  return typeof original === "function" && Reflect.defineProperty(target, method, {
    writable: true,
    configurable: true,
    enumerable: Object.prototype.propertyIsEnumerable.call(target, method),
    value(...args: unknown[]) {
      attempt(() => listener(...args));
      return original.apply(this, args);
    },
  });
}
