/** Describes a Prisma error without its message, which prints the operation's arguments. */

import type { ExceptionInfo } from "../../core/records/records.ts";
import { hideMessage } from "../../instrument/private_failure.ts";
import type { QueryFailure } from "../../instrument/query/trace_query.ts";

/**
 * Errors whose reason, the last line of the message, names parts of the schema and never a value: a unique, foreign
 * key or null constraint, a missing table, column or record, a pool timeout and a write conflict.
 */
const REASON_IS_SAFE = /^P20(02|03|11|21|22|24|25|34)$/;
/** The one code of all failed raw queries. */
const RAW_QUERY_FAILED = "P2010";

interface RawFailure {
  meta?: { code?: string; driverAdapterError?: { cause?: { kind?: string; originalCode?: string } } };
}

/** The database's own code, and Prisma's name for it. Where it has none, `kind` is the database's name. */
function causeOfRawFailure({ meta }: RawFailure): ExceptionInfo | undefined {
  const { kind = "", originalCode: code = meta?.code } = meta?.driverAdapterError?.cause ?? {};
  return code ? { name: /^[A-Z]/.test(kind) ? kind : "DatabaseError", code } : undefined;
}

export function describeFailure(thrown: unknown): QueryFailure {
  const exception = hideMessage(thrown);
  // An error at start-up has its code under another name.
  const { code, errorCode = code, message } = thrown as { code?: unknown; errorCode?: unknown; message: string };
  if (typeof errorCode !== "string") return { exception };
  if (REASON_IS_SAFE.test(errorCode)) exception.message = message.slice(message.lastIndexOf("\n") + 1);
  if (errorCode === RAW_QUERY_FAILED) exception.cause ??= causeOfRawFailure(thrown as RawFailure);
  return { exception, errorCode };
}
