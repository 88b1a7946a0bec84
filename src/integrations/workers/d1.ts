import { attempt } from "../../core/attempt.ts";
import type { Fields } from "../../core/context/span.ts";
import { describeSql } from "../../instrument/query/describe_sql.ts";
import { sqlCall, type StorageCall, traceStorageMethod } from "./storage_call.ts";
import { describeWithoutData } from "./storage_errors.ts";
import { wrapMethod, wrapResults } from "./wrap_method.ts";

interface Prepared {
  sql: string;
  values: unknown[];
}

interface D1Result {
  results: unknown[];
  meta: { changes: number };
}

const prepared = /* @__PURE__ */ new WeakMap<object, Prepared>();

function rowsIn(result: unknown): number {
  const { results, meta } = result as D1Result;
  return results.length || meta.changes;
}

/** For each way to run a statement, how many rows its result tells of. `first` and `raw` say nothing of changes. */
const ROWS: Record<string, StorageCall["rows"]> = { run: rowsIn, all: rowsIn, first: undefined, raw: undefined };

function traceStatement(statement: object, query: Prepared): void {
  const isTraced = prepared.has(statement);
  prepared.set(statement, query);
  // `bind` may return the statement itself.
  if (isTraced) return;
  wrapMethod(statement, "bind", (original, values) => {
    try {
      const bound = original(...values);
      attempt(() => traceStatement(bound as object, { sql: query.sql, values }));
      return bound;
    } catch (error) {
      // D1 quotes a value whose type it refuses.
      describeWithoutData(error, values);
      throw error;
    }
  });
  for (const [method, rows] of Object.entries(ROWS)) {
    traceStorageMethod(statement, method, (_, options) => {
      const { sql, values } = prepared.get(statement)!;
      return { ...sqlCall("d1", sql, values, options), rows };
    });
  }
}

/** A batch is one round trip, and so one record. It names a table if all its statements do. */
function batchCall(statements: object[]): StorageCall {
  const queries = statements.map((statement) => prepared.get(statement) ?? { sql: "", values: [] });
  const [model, ...otherModels] = new Set(queries.map(({ sql }) => describeSql(sql, "sqlite").model));
  const record: Fields = { kind: "db.query", provider: "d1", operation: "batch" };
  if (model && otherModels.length === 0) record.model = model;
  record.attrs = { statements: statements.length };
  const failure: StorageCall["failure"] = (thrown) =>
    describeWithoutData(thrown, queries.map(({ values }) => values), queries.map(({ sql }) => sql).join(";\n"));
  return { record, failure };
}

/** Traces a database, or a session of one. */
export function traceD1(database: object): void {
  wrapResults(database, "prepare", (statement, [sql]) => traceStatement(statement, { sql: sql as string, values: [] }));
  traceStorageMethod(database, "batch", ([statements]) => batchCall(statements as object[]));
  traceStorageMethod(database, "exec", () => ({ record: { kind: "db.query", provider: "d1", operation: "exec" } }));
  wrapResults(database, "withSession", traceD1);
}
