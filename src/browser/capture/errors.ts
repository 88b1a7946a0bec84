import type { TraceContext } from "../../core/context/context.ts";
import { describeError } from "../../core/records/exception.ts";
import { generateTraceId } from "../../core/context/ids.ts";
import { type Client, idsUnder } from "../client.ts";

/** Writes a `log` record with the `exception`, and marks the moment in the replay. */
export function recordError(
  client: Client,
  thrown: unknown,
  fields: object,
  parent: Partial<TraceContext> = client.scopes.current() ?? { traceId: generateTraceId() },
): void {
  const exception = describeError(thrown);
  const { name: error, message } = exception;
  client.emit({
    kind: "log",
    ...idsUnder(parent),
    level: "error",
    message: message || error,
    error,
    exception,
    ...fields,
  });
  client.note?.(parent, { tag: "error", error });
}

export function captureErrors(client: Client): void {
  client.listen("error", ({ error, message, filename, lineno: line, colno: column }) => {
    // A resource that fails to load fires a plain event, without a message.
    if (message === undefined || client.page.isMuted) return;
    const attrs = { mechanism: "uncaught", file: filename.split(/[?#]/)[0], line, column, page: location.pathname };
    recordError(client, error ?? message, { attrs });
  });
  client.listen("unhandledrejection", ({ reason }) => {
    recordError(client, reason, { attrs: { mechanism: "unhandledrejection", page: location.pathname } });
  });
}
