/** Postgres.js. Version 4 has diagnostics channels, which work in a bundle too. Version 3 is patched. */

import { attempt } from "../../../core/attempt.ts";
import { currentContext } from "../../../core/context/context.ts";
import { isPermitted } from "../../../core/runtime.ts";
import type { Foreign, Hook } from "../../hook.ts";
import { type Caller, currentCaller, noteMakers } from "../callers.ts";
import { beginWait } from "../pools.ts";
import { type Asked, beforeCall, createRecorder, type OpenQuery, type Recorder, runIn } from "../recorder.ts";

type Outcome = Pick<OpenQuery, "succeed" | "fail">;

/** What version 3 asks of each new connection. */
const HANDSHAKE = /^\s*(?:select b\.oid, b\.typarray\s|show transaction_read_only;)/;

/** Calls `listener` once, when the library first assigns to a field of its own. */
function whenAssigned(target: Foreign, field: string, listener: () => void): void {
  const initial = target[field];
  Object.defineProperty(target, field, {
    get: () => initial,
    set(value) {
      Object.defineProperty(target, field, { value, writable: true });
      attempt(listener);
    },
  });
}

/** A query waits for a connection until the library assigns to `field` of `target`, and runs from then on. */
function beginQueued(recorder: Recorder, caller: Caller, ask: () => Asked, target: Foreign, field: string): Outcome {
  const context = currentContext();
  const wait = beginWait(recorder, caller);
  let query: OpenQuery | undefined;
  const started = (): OpenQuery => {
    wait.succeed();
    return query ??= runIn(context, () => recorder.begin(ask(), caller));
  };
  // Version 3 builds the text just after the assignment.
  whenAssigned(target, field, () => queueMicrotask(() => void attempt(started)));
  return { succeed: (result) => started().succeed(result), fail: (error) => started().fail(error) };
}

function traceVersion3(recorder: Recorder, prototype: Foreign, makers: WeakMap<object, Caller>): void {
  const outcomes = new WeakMap<object, Outcome>();
  const watched = new WeakSet<object>();
  recorder.tools.patch(prototype, "handle", (call, _args, query) => {
    if (!query.executed && !HANDSHAKE.test(query.strings[0])) {
      const ask = (): Asked => ({ sql: query.string ?? query.strings.join("$1"), values: query.args });
      outcomes.set(query, beginQueued(recorder, makers.get(query) ?? currentCaller(), ask, query, "state"));
    }
    // A cursor replaces both functions for each batch of rows.
    const outcome = outcomes.get(query);
    if (outcome && !watched.has(query.resolve)) {
      // The count of a cursor is that of its last batch alone.
      beforeCall(query, "resolve", (result) => outcome.succeed(query.cursorFn ? undefined : result));
      beforeCall(query, "reject", outcome.fail);
      watched.add(query.resolve);
    }
    return call();
  });
}

function traceVersion4(recorder: Recorder, makers: WeakMap<object, Caller>): (prototype: Foreign) => void {
  const { subscribe, patch } = recorder.tools;
  const outcomes = new WeakMap<object, Outcome>();
  const cursors = new WeakSet<object>();
  /** The query whose start is being published. The channel tells neither its values nor who made it. */
  let starting: Foreign;

  subscribe("tracing:postgres:query:start", (message) => {
    const values = starting?.args;
    if (starting?.cursorFn) cursors.add(message);
    const ask = (): Asked => ({ sql: message.query, operation: "batch", values });
    outcomes.set(message, beginQueued(recorder, makers.get(starting) ?? currentCaller(), ask, message, "connection"));
  });
  subscribe("tracing:postgres:query:asyncEnd", (message) => {
    if (message.error) outcomes.get(message)?.fail(message.error);
    else outcomes.get(message)?.succeed(cursors.has(message) ? undefined : message);
  });
  subscribe("tracing:postgres:transaction:start", (message) => {
    const wait = beginWait(recorder, currentCaller());
    outcomes.set(message, wait);
    whenAssigned(message, "connection", wait.succeed);
  });
  subscribe("tracing:postgres:transaction:error", (message) => outcomes.get(message)?.fail(message.error));

  return (prototype) =>
    patch(prototype, "run", (call, _args, query) => {
      starting = query;
      try {
        return call();
      } finally {
        starting = undefined;
      }
    });
}

export const postgresHook: Hook = {
  name: "postgres",
  packages: { postgres: ["3.3", "5"] },
  setUp(tools) {
    const recorder = createRecorder(tools, { provider: "postgres", rows: (result) => result.count });
    const makers = new WeakMap<object, Caller>();
    const patchVersion4 = traceVersion4(recorder, makers);
    const traceQueries = (prototype: Foreign): void => {
      const isVersion3 = "origin" in prototype;
      if (!isVersion3 && !("run" in prototype)) return;
      noteMakers(tools, prototype, "strings", makers);
      if (isVersion3) traceVersion3(recorder, prototype, makers);
      else patchVersion4(prototype);
    };
    tools.onLoad("postgres", ["src/query.js", "cjs/src/query.js"], ({ Query }) => traceQueries(Query.prototype));

    // Without a `node_modules`, only a query leads to its class. One that is never awaited opens no connection.
    if (!isPermitted({ name: "env" })) return;
    tools.importMapped("postgres", ({ default: postgres }) => {
      const sql = postgres({ host: "localhost", user: "none", max: 1 });
      traceQueries(Object.getPrototypeOf(sql.unsafe("")));
    });
  },
};
