/** In the Worker: reports each request, call and query as it begins, and each record. */

import { type Answering, describeAnswer } from "../../../auto/servers/answer.ts";
import { createOpenRequests } from "../../../auto/servers/open_requests.ts";
import { attempt } from "../../../core/attempt.ts";
import { currentContext } from "../../../core/context/context.ts";
import type { Fields, OpenSpan } from "../../../core/context/span.ts";
import type { Sink } from "../../../core/sink.ts";
import { withConsoleMuted } from "../../../core/warn.ts";
import { type InboundRequest, routeOfRequest } from "../../../instrument/inbound/request.ts";
import type { Watcher } from "../../../instrument/watcher.ts";
import { type CapturedStack, captureStack } from "../../../source/call_site.ts";
import { type AnswerStacks, type Report, REPORT_PREFIX, type SpanIds, type WorkerSettings } from "./reports.ts";

/** Taken before the app or wrangler can put anything in front of each line. */
const { log } = console;

function report(content: Report): void {
  attempt(() => withConsoleMuted(() => log.call(console, REPORT_PREFIX + JSON.stringify(content))));
}

function idsOf({ context, parentSpanId }: OpenSpan): SpanIds {
  return { traceId: context.traceId, spanId: context.parentSpanId, parentSpanId };
}

function framesOf(captured: { stack?: unknown }): string {
  return attempt(() => String(captured.stack)) ?? "";
}

export const reportingSink: Sink = {
  write(line) {
    const record = JSON.parse(line);
    // A log is written during its own call, so the stack still leads to it.
    const hasSite = record.kind === "log" && record.level !== "debug" && record.level !== "info";
    report({ is: "record", record, stack: hasSite ? framesOf(captureStack()) : undefined });
  },
};

function stacksOfAnswer({ steps = [], thrown }: Answering): AnswerStacks {
  const frames = attempt(() => (thrown!.error as Error).stack!.split("\n").filter((line) => /^\s+at /.test(line)));
  return {
    steps: steps.map(({ status, stack, isRegistration }) => ({ status, stack: framesOf(stack), isRegistration })),
    thrown: frames && { stack: frames.join("\n") },
  };
}

/** Calls `listener` with each value that is given to a field from now on. */
function onSet<Value>(target: object, name: string, listener: (value: Value) => void): void {
  let current: Value | undefined;
  const set = (value: Value): void => void attempt(() => listener(current = value));
  Object.defineProperty(target, name, { get: () => current, set, configurable: true });
}

export function progressWatcher({ app, skip }: WorkerSettings): Watcher<InboundRequest> {
  const requests = createOpenRequests();

  function describeRefusal(request: InboundRequest, record: Fields): void {
    describeAnswer(request, record, !skip.includes("detail"));
    // Without a source map, these are lines of the bundle.
    delete record.site;
    delete record.caller;
  }

  return {
    requestOf: requests.requestOf,
    requestBegan(request) {
      requests.add(request);
      const { method, path, sessionId } = request;
      const ids = idsOf(request.span);
      const { spanId } = ids;
      report({ is: "request", ids, method, path, sessionId, app });
      // A Worker that hangs is cancelled without a word, so what is learned of a request has to be told at once.
      onSet<CapturedStack>(request, "handlerAt", (stack) => {
        report({ is: "route", spanId, route: routeOfRequest(request), stack: framesOf(stack) });
      });
      onSet(request, "response", () => report({ is: "answer", spanId }));
    },
    requestTakenOver() {},
    requestEnded(request, record) {
      requests.all.delete(request);
      const isRefused = !!record && record.status as number >= 400;
      if (isRefused) attempt(() => describeRefusal(request, record));
      const stacks = isRefused ? attempt(() => stacksOfAnswer(request)) : undefined;
      report({ is: "answer", spanId: idsOf(request.span).spanId, stacks });
    },
    workBegan(work) {
      requests.addWork(work, currentContext());
      const request = requests.requestOf(work.span.context);
      const { kind, provider, model, operation, service, port } = work.record;
      report({
        is: "work",
        ids: idsOf(work.span),
        requestId: request && idsOf(request.span).spanId,
        record: { kind, provider, model, operation, service, port },
        stack: framesOf(captureStack()),
      });
    },
  };
}
