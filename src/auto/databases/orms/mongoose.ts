/** Mongoose: the line that built a query, or saved a document. It uses its driver's pool. */

import type { Hook } from "../../hook.ts";
import { type Caller, noteCallers, noteMakers, runAsCaller } from "../callers.ts";

export const mongooseHook: Hook = {
  name: "mongoose",
  packages: { mongoose: ["8", "10"] },
  setUp(tools) {
    const makers = new WeakMap<object, Caller>();
    tools.onLoad("mongoose", "lib/model.js", (Model) => {
      noteCallers(tools, Model, "create insertMany bulkWrite bulkSave populate");
      noteCallers(tools, Model.prototype, "save");
    });
    tools.onLoad("mongoose", "lib/query.js", ({ prototype }) => {
      noteMakers(tools, prototype, "_transforms", makers);
      tools.patch(prototype, "exec", (call, _args, query) => runAsCaller({ stack: makers.get(query)?.stack }, call));
    });
    tools.onLoad("mongoose", "lib/aggregate.js", ({ prototype }) => noteCallers(tools, prototype, "exec"));
  },
};
