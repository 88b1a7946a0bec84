/** mysql2. Its channels are recent, miss prepared statements, and fire in the wrong request under a pool. */

import { attempt } from "../../../core/attempt.ts";
import type { Around, Foreign, Hook } from "../../hook.ts";
import { currentCaller, pinCaller, pinCallers } from "../callers.ts";
import { traceCheckout, traceRelease } from "../pools.ts";
import { beforeCall, createRecorder, endingCallback, type Recorder } from "../recorder.ts";

function watchStatement(recorder: Recorder, command: Foreign): void {
  const query = recorder.begin({ sql: command.sql ?? command.statement?.query, values: command.values });
  const isStreamed = !command.onResult;
  if (!isStreamed) command.onResult = endingCallback(query, command.onResult);
  let rows = 0;
  // A listener of our own would keep an error from being thrown.
  beforeCall(command, "emit", (event, value) => {
    if (event === "result") rows += value?.constructor?.name === "ResultSetHeader" ? value.affectedRows : 1;
    if (event === "error") query.fail(value);
    if (event !== "end") return;
    // A statement that could not be prepared ends without having run, and its failure is recorded already.
    if (command.constructor.name === "Execute" && !command.statement) query.drop();
    else if (isStreamed) query.succeed({ affectedRows: rows });
  });
}

/** Preparing is no query, unless it fails. A broken connection fails the statement behind it too. */
function watchPreparing(recorder: Recorder, command: Foreign): void {
  const query = recorder.begin({ sql: command.query }, currentCaller());
  const fail = (error: Foreign): void => error.fatal ? query.drop() : query.fail(error);
  command.onResult = endingCallback({ succeed: query.drop, fail }, command.onResult);
}

function watchCommand(recorder: Recorder): Around {
  return (call, [command]) => {
    const kind = command.constructor.name;
    if (kind === "Query" || kind === "Execute") watchStatement(recorder, command);
    if (kind === "Prepare" && command.onResult) watchPreparing(recorder, command);
    return call();
  };
}

/** `execute` refuses a bound `undefined` before there is any command. */
function watchExecute(recorder: Recorder): Around {
  return (call, [options]) => {
    const caller = currentCaller();
    try {
      return pinCaller(caller, call);
    } catch (error) {
      attempt(() => recorder.begin({ sql: options.sql ?? options }, caller).fail(error));
      throw error;
    }
  };
}

export const mysql2Hook: Hook = {
  name: "mysql2",
  packages: { mysql2: ["2", "4"] },
  setUp(tools) {
    const rows = (result: Foreign): unknown => Array.isArray(result) ? result.length : result.affectedRows;
    const recorder = createRecorder(tools, { provider: "mysql", rows });

    // Later versions moved the methods to base classes.
    tools.onLoad("mysql2", ["lib/base/connection.js", "lib/connection.js"], ({ prototype }) => {
      if (!Object.hasOwn(prototype, "addCommand")) return;
      tools.patch(prototype, "addCommand", watchCommand(recorder));
      tools.patch(prototype, "_addCommandClosedState", watchCommand(recorder));
      tools.patch(prototype, "execute", watchExecute(recorder));
    });
    tools.onLoad("mysql2", ["lib/base/pool.js", "lib/pool.js"], ({ prototype }) => {
      if (!Object.hasOwn(prototype, "getConnection")) return;
      pinCallers(tools, prototype, "query execute");
      traceCheckout(recorder, prototype, "getConnection");
      traceRelease(tools, prototype, "releaseConnection");
    });
    tools.onLoad("mysql2", ["promise.js", "lib/promise/pool.js", "lib/promise/connection.js"], (exports) => {
      for (const wrapper of [exports, exports.PromisePool, exports.PromiseConnection]) {
        if (wrapper?.prototype) pinCallers(tools, wrapper.prototype, "query execute");
      }
    });
  },
};
