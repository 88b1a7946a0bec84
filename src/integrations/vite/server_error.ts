import type { Foreign } from "../../auto/hook.ts";
import { describeAs, describeError } from "../../core/records/exception.ts";
import { type InboundRequest, noteThrown } from "../../instrument/inbound/request.ts";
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
