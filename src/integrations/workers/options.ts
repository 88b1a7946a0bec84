import { checkList, checkTypes } from "../../core/check_option.ts";
import { checkKnownOptions } from "../../core/warn.ts";
import { INBOUND_OPTIONS } from "../../instrument/inbound/request.ts";
import { checkHandlerOptions, type HandlerOptions } from "../../instrument/inbound/web_handler.ts";

/** The options of `traceWorker` and `traceDurableObject`. */
export interface WorkersTraceOptions extends HandlerOptions {
  /** Adds `_trace` to queue messages whose body is a plain object, for a traced consumer to continue and remove. */
  propagateQueues?: boolean;
  /** The names of the bindings whose other end is a traced class. An RPC call and its callee are then one trace. */
  propagateRpc?: readonly string[];
  /** Where trace headers may go. By default a binding's `fetch` sends them everywhere, and the global one nowhere. */
  propagateTo?: (url: URL) => boolean;
  /** Records calls of the global `fetch` and of the console. */
  traceGlobals?: boolean;
  /** Records a Durable Object's calls to its own `ctx.storage`. */
  traceStorage?: boolean;
}

/** With what only the tracing of an unmodified Worker sets. */
export interface WorkerOptions extends WorkersTraceOptions {
  isHook?: boolean;
  /** The parts to leave out, such as `console`. */
  skip?: ReadonlySet<string>;
  /** Where the global `fetch` sends trace headers while there is no `propagateTo`. */
  propagateGloballyTo?: (url: URL) => boolean;
  /** Whether a query's record holds the shape of its SQL. */
  storesStatements?: boolean;
}

export function checkWorkersOptions(options: WorkersTraceOptions): void {
  checkHandlerOptions(options);
  checkKnownOptions(
    options,
    `${INBOUND_OPTIONS} route propagateQueues propagateRpc propagateTo traceGlobals traceStorage`,
  );
  checkTypes(options, "boolean", "propagateQueues", "traceGlobals", "traceStorage");
  checkTypes(options, "function", "propagateTo");
  checkList("propagateRpc", options.propagateRpc, (name) => typeof name === "string", "names of bindings");
}
