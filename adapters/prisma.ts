/**
 * A Prisma client extension: one `db.query` record for each operation.
 *
 * @module
 */

import type { DbQueryEvent, ExceptionInfo } from "../src/core/records/records.ts";
import type { Fields } from "../src/core/context/span.ts";
import { isTracing } from "../src/instrument/adapter.ts";
import { beginCall, checkOutboundOptions, type OutboundOptions } from "../src/instrument/outbound/call.ts";
import { runPrivateSpan } from "../src/instrument/private_failure.ts";

export type { OutboundOptions };
export type { AdapterOptions } from "../src/instrument/adapter.ts";

/** The options of {@link createPrismaTrace}. */
export type PrismaTraceOptions = OutboundOptions<DbQueryEvent>;

/** One operation, as Prisma hands it to an extension. */
export interface PrismaOperation {
  /** The model. A raw query has none. */
  model?: string;
  /** Such as `findMany` or `$queryRaw`. */
  operation: string;
  /** The arguments, which are passed on unread. */
  args: unknown;
  /** Runs the operation. */
  query(args: unknown): Promise<unknown>;
}

/** What {@link createPrismaTrace} returns, for `$extends`. */
export interface PrismaTraceExtension {
  /** The extension's name. */
  name: string;
  /** The hook around every operation. */
  query: { $allOperations(operation: PrismaOperation): Promise<unknown> };
}

/**
 * Errors whose reason, the last line of the message, names parts of the schema and never a value: a unique, foreign
 * key or null constraint, a missing table, column or record, a pool timeout and a write conflict.
 */
const REASON_IS_SAFE = /^P20(02|03|11|21|22|24|25|34)$/;

function explain(record: Fields, thrown: unknown, exception: ExceptionInfo): void {
  // An error at start-up has its code under another name.
  const { code, errorCode = code, message } = thrown as { code?: unknown; errorCode?: unknown; message: string };
  if (typeof errorCode !== "string") return;
  record.errorCode = errorCode;
  if (REASON_IS_SAFE.test(errorCode)) exception.message = message.slice(message.lastIndexOf("\n") + 1);
}

/**
 * An extension for Prisma 5 and later that records each operation under the active span, without arguments or SQL.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createPrismaTrace } from "@x/agent-telemetry/prisma";
 *
 * const telemetry = await createTelemetry();
 * const extension = createPrismaTrace({ telemetry }); // for new PrismaClient().$extends(extension)
 * ```
 */
export function createPrismaTrace(options: PrismaTraceOptions): PrismaTraceExtension {
  checkOutboundOptions(options);
  return {
    name: "agent-telemetry",
    query: {
      $allOperations({ model, operation, args, query }) {
        if (!isTracing(options)) return query(args);
        const record: Fields = { kind: "db.query", provider: "prisma", ...model && { model }, operation };
        return runPrivateSpan(
          options.telemetry,
          beginCall(options),
          record,
          () => query(args),
          (thrown, exception) => explain(record, thrown, exception),
        );
      },
    },
  };
}
