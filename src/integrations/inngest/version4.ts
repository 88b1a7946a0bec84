/** Maps the hooks of Inngest 4 onto a run. It makes one instance of the class for each request and each send. */

import { attempt } from "../../core/attempt.ts";
import { enterContext } from "../../core/context/context.ts";
import { flushInBackground } from "../../instrument/adapter.ts";
import { dispatchEvents, eventWithTrace, hideTraces, type InngestEvent, type InngestTraceOptions } from "./events.ts";
import { asksForStep, type EnterRun, type Run, type RunInput } from "./runs.ts";

interface Wrapping {
  next(): Promise<unknown>;
}

interface FunctionInput extends RunInput {
  ctx: RunInput["ctx"] & { step: object };
  steps: Record<string, { data?: unknown }>;
}

interface StepInput {
  stepInfo: { stepType: string };
  input: { payload?: InngestEvent }[];
}

export function middlewareClass(options: InngestTraceOptions, id: string, enterRun: EnterRun): new () => object {
  return class {
    readonly id = id;
    #run: Run | undefined;
    #isForOneStep = false;

    async wrapRequest({ next, requestInfo }: Wrapping & { requestInfo: { url: URL } }): Promise<unknown> {
      this.#isForOneStep = asksForStep(requestInfo.url);
      try {
        return await next();
      } finally {
        this.#run?.pause();
        flushInBackground(options.telemetry);
      }
    }

    transformFunctionInput(input: FunctionInput): FunctionInput {
      this.#run = enterRun(input);
      // The result of a step that waited for an event is that event.
      const results = Object.values(input.steps).map((step) => step.data);
      hideTraces([input.ctx.event, ...input.ctx.events ?? [], ...results]);
      const step = attempt(() => this.#run?.watchWaits(input.ctx.step));
      return step ? { ...input, ctx: { ...input.ctx, step } } : input;
    }

    onRunStart(): void {
      // It fires again for each of the parallel steps that a function opens with.
      if (!this.#isForOneStep) this.#run?.start();
    }

    wrapFunctionHandler({ next }: Wrapping): Promise<unknown> {
      return this.#run ? enterContext(this.#run.context, next) : next();
    }

    wrapStepHandler({ next, stepInfo }: Wrapping & { stepInfo: { options: { id: string } } }): unknown {
      return this.#run ? this.#run.step(stepInfo.options.id, next) : next();
    }

    transformStepInput(step: StepInput): StepInput {
      if (step.stepInfo.stepType !== "invoke" || !this.#run) return step;
      const { context } = this.#run;
      const [invocation] = step.input;
      return attempt(() => ({
        ...step,
        input: [{ ...invocation, payload: eventWithTrace(invocation.payload!, context) }],
      })) ??
        step;
    }

    onRunComplete(): void {
      this.#run?.succeed();
    }

    onRunError({ error, isFinalAttempt }: { error: unknown; isFinalAttempt?: boolean }): void {
      this.#run?.fail(error, isFinalAttempt);
    }

    transformSendEvent(send: { events: InngestEvent[] }): { events: InngestEvent[] } {
      return { ...send, events: dispatchEvents(options, send.events) };
    }
  };
}
