/** Drizzle, whose queries start when they are awaited. The line that built a query is noted, for its driver's record. */

import type { Around, Foreign, Hook, HookTools } from "../../hook.ts";
import { type Caller, carryCaller, currentCaller } from "../callers.ts";

const DIALECTS = ["pg", "mysql", "sqlite"];
const FILES = ["db", "query-builders/query"];
/** The methods that begin a query, and those that turn its first builder into one that can be awaited. */
const BEGINNERS = "select selectDistinct selectDistinctOn insert update delete execute $count findMany findFirst";
const FINISHERS = "from values set select";
const ENTITY_KIND = Symbol.for("drizzle:entityKind");

function noteBuilders({ patch }: HookTools): (exports: Foreign) => void {
  const builtBy = new WeakMap<object, Caller>();
  const patched = new WeakSet<object>();

  const start: Around = (call, args, query) => {
    const { stack } = builtBy.get(query) ?? {};
    if (!stack) return call();
    const caller: Caller = { stack };
    const ending = (handler: Foreign): Foreign =>
      typeof handler !== "function" ? handler : (outcome: unknown) => {
        caller.hasEnded = true;
        return handler(outcome);
      };
    return carryCaller(caller, () => call(args.map(ending)));
  };

  function note(builder: Foreign, caller: Caller | undefined): Foreign {
    if (!caller) return builder;
    builtBy.set(builder, caller);
    const prototype = Object.getPrototypeOf(builder);
    if (patched.has(prototype) || !prototype.constructor[ENTITY_KIND]) return builder;
    patched.add(prototype);
    if (patch(prototype, "then", start)) return builder;
    for (const method of FINISHERS.split(" ")) {
      patch(prototype, method, (call, _, self) => note(call(), builtBy.get(self)));
    }
    return builder;
  }

  return (exports) => {
    for (const exported of Object.values<Foreign>(exports)) {
      if (!/Database$|RelationalQueryBuilder/.test(exported?.[ENTITY_KIND])) continue;
      for (const method of BEGINNERS.split(" ")) {
        patch(exported.prototype, method, (call) => note(call(), currentCaller()));
      }
    }
  };
}

export const drizzleHook: Hook = {
  name: "drizzle",
  packages: { "drizzle-orm": ["0.29", "0.100"] },
  setUp(tools) {
    const use = noteBuilders(tools);
    const filesOf = (dialect: string, suffix: string): string[] =>
      FILES.map((file) => `${dialect}-core/${file}${suffix}`);
    tools.onLoad("drizzle-orm", DIALECTS.flatMap((dialect) => filesOf(dialect, ".cjs")), use);

    // Importing every dialect ahead of the app would slow its start. Its first column tells which one it has loaded.
    const unseen = new Set(DIALECTS);
    tools.onLoad("drizzle-orm", "column-builder.js", ({ ColumnBuilder }) => {
      for (const method of ["setName", "primaryKey"]) {
        tools.patch(ColumnBuilder.prototype, method, (call, _args, column) => {
          const kind = column.constructor[ENTITY_KIND].toLowerCase();
          const dialect = DIALECTS.find((name) => kind.startsWith(name));
          if (dialect && unseen.delete(dialect)) tools.load("drizzle-orm", filesOf(dialect, ".js"), use);
          return call();
        });
      }
    });
  },
};
