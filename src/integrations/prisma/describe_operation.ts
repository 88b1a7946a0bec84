/** Names a Prisma operation. Of its arguments, only the shape is read. */

import { attempt } from "../../core/attempt.ts";
import type { Fields } from "../../core/context/span.ts";
import { builtin } from "../../core/runtime.ts";
import { describeSql } from "../../instrument/query/describe_sql.ts";

/** The kinds of `findUnique` that were asked for in this tick. */
const inThisTick = new Set<string>();

/** A raw query comes as Prisma's `Sql`, or as a text or a template with the values after it. */
function rawSqlOf(args: unknown): unknown {
  const source = Array.isArray(args) ? args[0] : args;
  const { strings = source, sql } = source as { strings?: unknown; sql?: unknown };
  return sql ?? (Array.isArray(strings) ? strings.join("?") : strings);
}

/** Prisma sends the `findUnique` calls of one tick as one statement, if they ask for the same by the same key. */
function joinsBatch(model: string | undefined, args: unknown): boolean {
  const { where, ...selection } = args as { where: object };
  const kind = JSON.stringify([model, Object.keys(where), selection]);
  if (inThisTick.has(kind)) return true;
  if (inThisTick.size === 0) {
    const nextTick = builtin<{ nextTick(run: () => void): void }>("process")?.nextTick ?? queueMicrotask;
    nextTick(() => inThisTick.clear());
  }
  inThisTick.add(kind);
  return false;
}

export function describeOperation(model: string | undefined, operation: string, args: unknown): Fields {
  const record: Fields = { kind: "db.query", provider: "prisma", ...model && { model }, operation };
  attempt(() => {
    const sql = operation.startsWith("$") && rawSqlOf(args);
    if (typeof sql === "string") record.fingerprint = describeSql(sql).fingerprint;
    if (operation.startsWith("findUnique") && joinsBatch(model, args)) record.attrs = { batched: true };
  });
  return record;
}
