import { currentContext, type TraceContext } from "../../core/context/context.ts";
import { emitIn, type Fields } from "../../core/context/span.ts";
import type { LogLevel } from "../../core/records/records.ts";
import { callerInText, captureStack } from "../../source/call_site.ts";
import { backgroundTraceOf } from "../background_trace.ts";
import type { HookOptions } from "../hook.ts";
import { ownLine } from "../servers/own_line.ts";
import { hasSite } from "./log_record.ts";

/** Where a log call was made. It has to be taken during the call. What a framework logs by itself has no `site`. */
export interface LogOrigin {
  context: TraceContext | undefined;
  site: string | undefined;
  caller?: string;
}

export function logOrigin(level: LogLevel): LogOrigin {
  const captured = hasSite(level) ? captureStack() : undefined;
  const site = captured && ownLine(captured);
  return { context: currentContext(), site, caller: site && callerInText(captured.stack, site) };
}

export function emitLog(
  { telemetry }: HookOptions,
  record: Fields,
  { context, site, caller }: LogOrigin = logOrigin(record.level as LogLevel),
): void {
  if (site) record.site = site;
  if (caller) record.caller = caller;
  if (!context) record.traceId = backgroundTraceOf(record);
  emitIn(telemetry, context, record);
}
