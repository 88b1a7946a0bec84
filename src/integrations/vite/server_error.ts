import type { Foreign } from "../../auto/hook.ts";
import { globalState } from "../../core/global_state.ts";
import { describeAs, describeError } from "../../core/records/exception.ts";
import { currentRequest, type InboundRequest, noteThrown } from "../../instrument/inbound/request.ts";
import { mapException } from "../../source/source_maps.ts";
import { describeCompileError, isCompileError } from "./compile_error.ts";
import { noteAsMapped } from "./mapped_frames.ts";

/** Fixes how an error is recorded, before a framework rewrites its stack or an edit replaces its module's map. */
export function settleError(error: Foreign): void {
  const description = isCompileError(error) ? describeCompileError(error) : mapException(describeError(error));
  noteAsMapped(description);
  describeAs(error, description);
}

/** Records what a server inside Vite threw. It is a failure of the request even behind a status of 200. */
export function noteServerError(request: InboundRequest, error: Foreign): void {
  settleError(error);
  noteThrown(request, error);
  request.isBroken = true;
}

/** React Router's default error page prints whatever it shows, also an answer such as 404. */
function isPrintedAnswer(value: Foreign): boolean {
  return value?.status < 500 && typeof value.internal === "boolean" && "statusText" in value;
}

/** Frameworks print the error that fails a request, whose record has it already. Returns what undoes it. */
export function skipPrintedErrors(): () => void {
  const filters = globalState().consoleFilters ??= [];
  const isEcho = ([value, ...rest]: unknown[]): boolean =>
    rest.length === 0 && Object(value) === value &&
    (value === currentRequest()?.thrown?.error || isPrintedAnswer(value));
  filters.push(isEcho);
  return () => void filters.splice(filters.indexOf(isEcho), 1);
}
