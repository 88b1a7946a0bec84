import { currentContext, type TraceContext } from "../../core/context/context.ts";
import { emitIn, type Fields } from "../../core/context/span.ts";
import type { LogLevel } from "../../core/records/records.ts";
import { captureStack } from "../../source/call_site.ts";
import type { HookOptions } from "../hook.ts";
import { ownLine } from "../servers/own_line.ts";
import { hasSite } from "./log_record.ts";

/** Where a log call was made. It has to be taken during the call. What a framework logs by itself has no `site`. */
export interface LogOrigin {
  context: TraceContext | undefined;
  site: string | undefined;
}

export function logOrigin(level: LogLevel): LogOrigin {
  return { context: currentContext(), site: hasSite(level) ? ownLine(captureStack()) : undefined };
}

export function emitLog(
  { telemetry }: HookOptions,
  record: Fields,
  { context, site }: LogOrigin = logOrigin(record.level as LogLevel),
): void {
  if (site) record.site = site;
  emitIn(telemetry, context, record);
}
