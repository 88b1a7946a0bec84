/** Maps the hooks of Inngest 3 onto a run. None of them can scope a context, so the step tools are wrapped instead. */

import { attempt } from "../../core/attempt.ts";
import { flushInBackground } from "../../instrument/adapter.ts";
import { dispatchEvents, eventWithTrace, hideTraces, type InngestEvent, type InngestTraceOptions } from "./events.ts";
import { asksForStep, type EnterRun, type Run, type RunInput } from "./runs.ts";

type StepName = string | { id: string };
type RunTool = (name: StepName, work: (...input: unknown[]) => unknown, ...input: unknown[]) => unknown;

interface StepTools {
  run: RunTool;
  ai?: { wrap: RunTool };
  sendEvent(name: StepName, events: InngestEvent | InngestEvent[]): unknown;
  invoke(name: StepName, invocation: InngestEvent): unknown;
}

/** The first argument of a framework's handler: a request, something that holds one, or a Lambda event. */
interface HandlerArgument {
  url?: unknown;
  req?: { url?: unknown };
  request?: { url?: unknown };
  queryStringParameters?: Record<string, string>;
}

interface FunctionRun extends RunInput {
  steps?: { data?: unknown }[];
  reqArgs?: (HandlerArgument | undefined)[];
}

function isFirstRequest({ ctx, steps, reqArgs }: FunctionRun): boolean {
  if (steps?.length || ctx.attempt) return false;
  return !attempt(() => {
    const { url, req, request, queryStringParameters } = reqArgs![0]!;
    return asksForStep(url ?? req?.url ?? request?.url ?? `?${new URLSearchParams(queryStringParameters)}`);
  });
}

function tracedTools(tools: StepTools, run: Run): StepTools {
  const traced = (tool: RunTool): RunTool => (name, work, ...input) => {
    const stepId = typeof name === "string" ? name : name?.id;
    return tool(name, (...given) => run.step(stepId, () => work(...given)), ...input);
  };
  const inRun = (event: InngestEvent): InngestEvent => eventWithTrace(event, run.context);
  return {
    ...tools,
    run: traced(tools.run),
    ...tools.ai && { ai: { ...tools.ai, wrap: traced(tools.ai.wrap) } },
    sendEvent: (name, events) => tools.sendEvent(name, Array.isArray(events) ? events.map(inRun) : inRun(events)),
    invoke: (name, invocation) => tools.invoke(name, inRun(invocation)),
  };
}

export function middlewareHooks(options: InngestTraceOptions, enterRun: EnterRun): object {
  return {
    onFunctionRun(input: FunctionRun): object {
      const run = enterRun(input);
      // The result of a step that waited for an event is that event.
      const results = input.steps?.map((step) => step.data) ?? [];
      hideTraces([input.ctx.event, ...input.ctx.events ?? [], ...results]);
      if (!run) return {};
      if (isFirstRequest(input)) run.start();
      return {
        transformInput: ({ ctx }: { ctx: { step: StepTools } }) =>
          attempt(() => ({ ctx: { step: run.watchWaits(tracedTools(ctx.step, run)) } })),
        finished({ result: { error } }: { result: { error?: unknown } }): void {
          if (error === undefined) run.succeed();
          else run.fail(error);
        },
        beforeResponse(): void {
          run.pause();
          flushInBackground(options.telemetry);
        },
      };
    },

    onSendEvent: () => ({
      transformInput: ({ payloads }: { payloads: InngestEvent[] }) => ({ payloads: dispatchEvents(options, payloads) }),
    }),
  };
}
