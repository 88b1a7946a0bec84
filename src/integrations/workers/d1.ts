import { attempt } from "../../core/attempt.ts";
import type { Fields } from "../../core/context/span.ts";
import { describeSql, type SqlSummary } from "../../instrument/query/describe_sql.ts";
import { describeWithoutData, traceStorageMethod } from "./storage_call.ts";
import { wrapMethod, wrapResults } from "./wrap_method.ts";

/** Each statement's summary, for `batch`. It is worked out when first needed, and once for all of its `bind`s. */
const summaries = /* @__PURE__ */ new WeakMap<object, () => SqlSummary>();

function queryRecord(summary: SqlSummary): Fields {
  return { kind: "db.query", provider: "d1", ...summary };
}

function traceStatement(statement: object, summarize: () => SqlSummary): void {
  // `bind` may return the statement itself.
  if (summaries.has(statement)) return;
  summaries.set(statement, summarize);
  wrapMethod(statement, "bind", (original, values) => {
    try {
      const bound = original(...values);
      attempt(() => traceStatement(bound as object, summarize));
      return bound;
    } catch (error) {
      // D1 quotes a value whose type it refuses.
      describeWithoutData(error);
      throw error;
    }
  });
  for (const method of ["first", "run", "all", "raw"]) {
    traceStorageMethod(statement, method, () => queryRecord(summarize()));
  }
}

/** A batch is one round trip, and so one record. It names a table if all its statements do. */
function batchRecord(statements: object[]): Fields {
  const models = new Set(statements.map((statement) => summaries.get(statement)?.().model));
  const [model] = models;
  const record = queryRecord(models.size === 1 && model ? { operation: "batch", model } : { operation: "batch" });
  record.attrs = { statements: statements.length };
  return record;
}

/** Traces a database, or a session of one. */
export function traceD1(database: object): void {
  wrapResults(database, "prepare", (statement, [sql]) => {
    let summary: SqlSummary | undefined;
    traceStatement(statement, () => summary ??= describeSql(sql as string));
  });
  traceStorageMethod(database, "batch", ([statements]) => batchRecord(statements as object[]));
  traceStorageMethod(database, "exec", () => queryRecord({ operation: "exec" }));
  wrapResults(database, "withSession", traceD1);
}
