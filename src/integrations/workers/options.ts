import { checkTypes } from "../../core/check_option.ts";
import { checkHandlerOptions, type HandlerOptions } from "../../instrument/inbound/web_handler.ts";

/** The options of `traceWorker` and `traceDurableObject`. */
export interface WorkersTraceOptions extends HandlerOptions {
  /** Adds `_trace` to queue messages whose body is a plain object, for a traced consumer to continue and remove. */
  propagateQueues?: boolean;
  /** Where a binding's `fetch` may send trace headers. By default everywhere. */
  propagateTo?: (url: URL) => boolean;
}

export function checkWorkersOptions(options: WorkersTraceOptions): void {
  checkHandlerOptions(options);
  checkTypes(options, "boolean", "propagateQueues");
  checkTypes(options, "function", "propagateTo");
}
