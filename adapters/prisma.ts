/**
 * A Prisma client extension: one `db.query` record for each operation.
 *
 * @module
 */

import type { DbQueryEvent } from "../src/core/records/records.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import { checkOutboundOptions, type OutboundOptions } from "../src/instrument/outbound/call.ts";
import { traceQuery } from "../src/instrument/query/trace_query.ts";
import { describeFailure } from "../src/integrations/prisma/describe_failure.ts";
import { describeOperation } from "../src/integrations/prisma/describe_operation.ts";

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
  /** The arguments, which are passed on and never recorded. */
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
 * An extension for Prisma 5 to 7 that records each operation under the active span, without arguments or SQL.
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
  checkKnownOptions(options, "telemetry isEnabled getTraceContext");
  return {
    name: "agent-telemetry",
    query: {
      $allOperations({ model, operation, args, query }) {
        const record = describeOperation(model, operation, args);
        return traceQuery(options, record, () => query(args), { failure: describeFailure });
      },
    },
  };
}
