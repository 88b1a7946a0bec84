/** Knex: the line that built a query, and the waits in its own pool. */

import type { Hook } from "../../hook.ts";
import { type Caller, noteMakers, runAsCaller } from "../callers.ts";
import { traceOrmPool } from "../pools.ts";

export const knexHook: Hook = {
  name: "knex",
  packages: { knex: ["1", "4"] },
  setUp(tools) {
    const makers = new WeakMap<object, Caller>();
    tools.onLoad("knex", ["lib/query/querybuilder.js", "lib/raw.js", "lib/schema/builder.js"], ({ prototype }) => {
      noteMakers(tools, prototype, "client", makers);
    });
    tools.onLoad("knex", "lib/execution/runner.js", ({ prototype }) => {
      tools.patch(
        prototype,
        "run",
        (call, _args, { builder }) => runAsCaller({ stack: makers.get(builder)?.stack }, call),
      );
    });
    tools.onLoad("knex", "lib/client.js", ({ prototype }) => {
      traceOrmPool(tools, prototype, ["acquireConnection", "releaseConnection"], (client) => client.dialect);
    });
  },
};
