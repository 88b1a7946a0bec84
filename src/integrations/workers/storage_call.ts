/** A call to a binding that keeps data, whose errors are recorded without it. */

import { attempt } from "../../core/attempt.ts";
import type { Fields } from "../../core/context/span.ts";
import { describeSql } from "../../instrument/query/describe_sql.ts";
import { type QueryReader, traceQuery } from "../../instrument/query/trace_query.ts";
import { activeOptions } from "./invocation.ts";
import type { WorkerOptions } from "./options.ts";
import { describeWithoutData } from "./storage_errors.ts";
import { wrapMethod } from "./wrap_method.ts";

export interface StorageCall extends QueryReader {
  /** The record's own fields. */
  record: Fields;
  /** Sees what the call gave, and may add to the record. */
  onResult?(result: unknown): void;
}

/** How many frames the tracing puts between the app and the runtime. */
const OWN_FRAMES = 14;

/** An error that is thrown at once would otherwise have a stack that ends before the app's line. */
function withDeeperStack(call: () => unknown): unknown {
  const limit = Reflect.get(Error, "stackTraceLimit");
  if (!limit) return call();
  Reflect.set(Error, "stackTraceLimit", limit + OWN_FRAMES);
  try {
    return call();
  } finally {
    Reflect.set(Error, "stackTraceLimit", limit);
  }
}

/** Records each call of a method as a span, unless `describe` gives nothing for it. */
export function traceStorageMethod(
  target: object,
  name: string,
  describe: (args: unknown[], options: WorkerOptions) => StorageCall | undefined,
): void {
  wrapMethod(target, name, (original, args) => {
    const options = activeOptions();
    const call = options && attempt(() => describe(args, options));
    if (!call) return original(...args);

    const { record, failure = (thrown) => describeWithoutData(thrown, args) } = call;
    const rows = (result: unknown): unknown => {
      call.onResult?.(result);
      return call.rows?.(result);
    };
    return traceQuery(options, record, () => withDeeperStack(() => original(...args)), { rows, failure });
  });
}

/** Records each of a binding's `methods` as an `external.call` with an operation such as `kv.get`. */
export function traceMethods(target: object, service: string, product: string, methods: string[]): void {
  for (const method of methods) {
    const operation = `${product}.${method}`;
    traceStorageMethod(target, method, () => ({ record: { kind: "external.call", service, operation } }));
  }
}

/** One statement of SQL, with the values that are bound to it. */
export function sqlCall(provider: string, sql: string, values: unknown[], options: WorkerOptions): StorageCall {
  const { statement, ...summary } = describeSql(sql, "sqlite");
  return {
    record: { kind: "db.query", provider, ...summary, ...options.storesStatements && { statement } },
    failure: (thrown) => describeWithoutData(thrown, values, sql),
  };
}
