/** node-postgres, which has no diagnostics channel. */

import type { Foreign, Hook } from "../../hook.ts";
import { activeCaller, currentCaller, pinCallers, withAwaiter } from "../callers.ts";
import { traceCheckout, traceRelease } from "../pools.ts";
import { beforeCall, createRecorder, endingCallback, type OpenQuery, type Recorder, settle } from "../recorder.ts";

/** Several statements in one text give several results. */
function rowsOf(result: Foreign): unknown {
  return Array.isArray(result) ? rowsOf(result.at(-1)) : result.rowCount;
}

/** A cursor, a stream or a `Query` is told the server's answers through methods of its own. */
function watchSubmitted(query: OpenQuery, submitted: Foreign): void {
  beforeCall(submitted, "handleError", query.fail);
  const hasEnd = beforeCall(submitted, "handleReadyForQuery", () => {
    if (submitted._canceledDueToError) query.fail(submitted._canceledDueToError);
    else query.succeed(submitted._result);
  });
  if (!hasEnd) query.drop();
}

/** The arguments with their callback wrapped, if they have one. */
function withEndingCallback(query: OpenQuery, args: Foreign[]): Foreign[] | undefined {
  const at = args.findLastIndex((arg) => typeof arg === "function");
  if (at > 0) return args.with(at, endingCallback(query, args[at]));
  const [config] = args;
  if (typeof config.callback !== "function" || config.submit) return undefined;
  const callback = endingCallback(query, config.callback);
  return args.with(0, Object.assign(Object.create(Object.getPrototypeOf(config)), config, { callback }));
}

function traceClient(recorder: Recorder, prototype: Foreign): void {
  recorder.tools.patch(prototype, "query", (call, args, client) => {
    const [config, values] = args;
    const source = config.cursor ?? config;
    const sql = typeof config === "string" ? config : source.text ?? client.connection.parsedStatements[config.name];
    const active = activeCaller();
    const caller = active ?? currentCaller();
    const query = recorder.begin({ sql, values: Array.isArray(values) ? values : source.values }, caller);

    const isSubmitted = typeof config.submit === "function";
    if (isSubmitted) watchSubmitted(query, config);
    const wrapped = withEndingCallback(query, args);
    if (wrapped || isSubmitted) return call(wrapped);
    const result = settle(query, call);
    return active ? result : withAwaiter(caller, result);
  });
}

export const pgHook: Hook = {
  name: "pg",
  packages: { pg: ["8", "9"] },
  setUp(tools) {
    const recorder = createRecorder(tools, { provider: "postgres", rows: rowsOf });
    tools.onLoad("pg", "lib/index.js", ({ Client, Pool }) => {
      traceClient(recorder, Client.prototype);
      // The exported class only binds the client to the one of `pg-pool`.
      const pool = Object.getPrototypeOf(Pool.prototype);
      pinCallers(tools, pool, "query");
      traceCheckout(recorder, pool, "connect");
      traceRelease(tools, pool, "_release");
    });
  },
};
