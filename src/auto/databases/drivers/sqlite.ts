/** The synchronous SQLite drivers, which share one interface: `node:sqlite`, `bun:sqlite`, better-sqlite3 and libsql. */

import { attempt } from "../../../core/attempt.ts";
import { builtin, isBun } from "../../../core/runtime.ts";
import { sqliteErrorCode } from "../../../instrument/query/sqlite_code.ts";
import type { Around, Foreign, Hook, HookTools } from "../../hook.ts";
import { patchFunction } from "../../patch.ts";
import { type Asked, createRecorder, type OpenQuery, type Recorder, settle } from "../recorder.ts";

/** For each way to run a statement, how many rows its result stands for. */
const ROWS: Record<string, (result: Foreign) => unknown> = {
  all: (rows) => rows.length,
  values: (rows) => rows.length,
  get: (row) => row === undefined || row === null ? 0 : 1,
  run: (info) => info.changes,
};
/** What `@libsql/client` asks of each database that it opens. */
const HANDSHAKE = "SELECT 1 AS checkThatTheDatabaseCanBeOpened";

/** One driver's method may be built on another, and one driver on another. */
let isInsideDriver = false;

/** The frames of this package between the app and the driver. They must not push the app's out of an error's stack. */
const OWN_FRAMES = 6;

function insideDriver(call: () => Foreign): Foreign {
  const { stackTraceLimit } = Error as Foreign;
  if (stackTraceLimit > 0) Reflect.set(Error, "stackTraceLimit", stackTraceLimit + OWN_FRAMES);
  isInsideDriver = true;
  try {
    return call();
  } finally {
    isInsideDriver = false;
    if (stackTraceLimit > 0) Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  }
}

/** The query lasts until its last row has been read, or the loop over them is left. */
function watchRows(query: OpenQuery, rows: Foreign): void {
  let count = 0;
  const isWatched = patchFunction(rows, "next", (call) => {
    const succeed = (step: Foreign): void => step.done ? query.succeed(count) : void count++;
    return settle({ succeed, fail: query.fail }, call);
  });
  const seesBreak = patchFunction(rows, "return", (call) => {
    query.succeed(count);
    return call();
  });
  if (!isWatched || !seesBreak) query.succeed();
}

function traceMethod(recorder: Recorder, method: string, ask: (args: Foreign[], self: Foreign) => Asked): Around {
  return (call, args, self) => {
    if (isInsideDriver) return call();
    const asked = ask(args, self);
    if (typeof asked.sql !== "string" || asked.sql === HANDSHAKE) return insideDriver(call);
    const query = recorder.begin(asked);
    const succeed = (result: Foreign): void => {
      if (method === "iterate") attempt(() => watchRows(query, result));
      else query.succeed(attempt(() => ROWS[method]?.(result)));
    };
    return settle({ succeed, fail: query.fail }, () => insideDriver(call));
  };
}

function traceDatabase(tools: HookTools, prototype: Foreign): void {
  const recorder = createRecorder(tools, { provider: "sqlite", rows: (count) => count, errorCode: sqliteErrorCode });
  const texts = new WeakMap<object, string>();
  const watched = new WeakSet<object>();
  let isStopped = false;
  tools.onStop(() => isStopped = true);

  const askStatement = (values: Foreign[], statement: Foreign): Asked => ({
    sql: isStopped ? undefined : texts.get(statement) ?? statement.source ?? statement.sourceSQL,
    values,
  });

  function watchStatement(statement: Foreign, ask: typeof askStatement): void {
    // Bun gives each statement methods of its own.
    const isOwn = Object.hasOwn(statement, "run");
    const owner = isOwn ? statement : Object.getPrototypeOf(statement);
    if (watched.has(owner)) return;
    watched.add(owner);
    for (const method of [...Object.keys(ROWS), "iterate"]) {
      (isOwn ? patchFunction : tools.patch)(owner, method, traceMethod(recorder, method, ask));
    }
  }

  // Preparing is no query, unless it fails.
  const prepare: Around = (call, [sql]) => {
    const isOutermost = !isInsideDriver;
    const succeed = (statement: Foreign): void =>
      void attempt(() => {
        texts.set(statement, sql);
        watchStatement(statement, askStatement);
      });
    const fail = (error: unknown): void => void (isOutermost && attempt(() => recorder.begin({ sql }).fail(error)));
    return settle({ succeed, fail }, isOutermost ? () => insideDriver(call) : call);
  };
  tools.patch(prototype, "prepare", prepare);
  tools.patch(prototype, "query", prepare);
  for (const method of ["exec", "run"]) {
    tools.patch(prototype, method, traceMethod(recorder, method, ([sql, ...values]) => ({ sql, values })));
  }
  tools.patch(prototype, "createTagStore", (call) => {
    const store = call();
    watchStatement(store, ([strings, ...values]) => ({ sql: strings.join("?"), values }));
    return store;
  });
}

/** Loads `node:sqlite` without the warning that some versions print, which is put off until the app uses the module. */
function loadNodeSqlite(tools: HookTools): Foreign {
  const { process } = globalThis as Foreign;
  let warning: unknown[] | undefined;
  const restore = patchFunction(process, "emitWarning", (_call, args) => void (warning = args));
  const prototype = builtin<Foreign>("sqlite")?.DatabaseSync?.prototype;
  restore?.();
  if (!warning) return prototype;
  for (const method of ["prepare", "exec"]) {
    const undo = patchFunction(prototype, method, (call) => {
      if (warning) process.emitWarning(...warning);
      warning = undefined;
      return call();
    });
    if (undo) tools.onStop(undo);
  }
  return prototype;
}

export const nodeSqliteHook: Hook = {
  name: "node:sqlite",
  setUp(tools) {
    const prototype = loadNodeSqlite(tools);
    return prototype ? traceDatabase(tools, prototype) : false;
  },
};

export const bunSqliteHook: Hook = {
  name: "bun:sqlite",
  setUp(tools) {
    if (!isBun()) return false;
    traceDatabase(tools, (globalThis as Foreign).process.getBuiltinModule("bun:sqlite").Database.prototype);
  },
};

export const betterSqlite3Hook: Hook = {
  name: "better-sqlite3",
  packages: { "better-sqlite3": ["7", "14"] },
  setUp(tools) {
    tools.onLoad("better-sqlite3", "lib/index.js", ({ prototype }) => traceDatabase(tools, prototype));
  },
};

export const libsqlHook: Hook = {
  name: "libsql",
  packages: { libsql: ["0.3", "0.6"] },
  setUp(tools) {
    tools.onLoad("libsql", "index.js", ({ prototype }) => traceDatabase(tools, prototype));
  },
};
