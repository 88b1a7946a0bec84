/**
 * A telemetry integration for the `ai` package: an `llm.call` record for each model call, and an `llm.tool` for each
 * tool that runs.
 *
 * @module
 */

import { attempt } from "../src/core/attempt.ts";
import { currentContext, type TraceContext } from "../src/core/context/context.ts";
import { generateTraceId } from "../src/core/context/ids.ts";
import type { LlmCallEvent, LlmToolEvent } from "../src/core/records/records.ts";
import { closeSpan, type Fields, observe, type OpenSpan, openSpan } from "../src/core/context/span.ts";
import { type AdapterOptions, checkAdapterOptions, isTracing } from "../src/instrument/adapter.ts";
import { setBounded } from "../src/core/bounded_map.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import { hideMessage, markFailedPrivately, runPrivateSpan } from "../src/instrument/private_failure.ts";

export type { AdapterOptions };

/** The options of {@link createAiTrace}. */
export type AiTraceOptions = AdapterOptions<LlmCallEvent | LlmToolEvent>;

/** What {@link createAiTrace} returns, for `registerTelemetry`. Only the `ai` package calls its methods. */
export interface AiTraceIntegration {
  /** Runs one attempt at a model call as a span. */
  executeLanguageModelCall<T>(call: { callId: string; execute: () => PromiseLike<T> }): PromiseLike<T>;
  /** Runs a tool as a span. */
  executeTool<T>(call: { callId: string; execute: () => PromiseLike<T> }): PromiseLike<T>;
}

/** All that is read of the package's events, which also carry whole prompts and replies. */
interface AiEvent {
  /** The id of one `generateText`, `streamText` or the like, with all its steps. */
  callId: string;
  embedCallId?: string;
  provider?: string;
  modelId?: string;
  toolCall?: { toolName?: string };
  usage?: { inputTokens?: number; outputTokens?: number; tokens?: number };
  finishReason?: string;
  toolCalls?: { toolName?: string; invalid?: boolean; error?: unknown }[];
  error?: unknown;
  reason?: unknown;
}

interface ModelCall {
  span: OpenSpan;
  record: Fields;
}

/** One `generateText`, `streamText` or the like. */
interface Generation {
  /** The caller's context. A stream's later steps run in that of whoever reads it. */
  parent: Partial<TraceContext>;
  /** The model, until a call to it has begun. */
  uncalled?: Pick<AiEvent, "provider" | "modelId">;
  /** The model calls in progress. Only embeddings have several at once. */
  calls: Map<string | undefined, ModelCall>;
}

/** No hook tells of a stream that its reader abandons, so the oldest generations have to be forgotten. */
const MAX_GENERATIONS = 10_000;

/** The errors of a prompt that can't be sent. `streamText` raises some before it tells of its start. */
const UNSENDABLE = /^AI_(?:InvalidPrompt|MissingToolResults|MessageConversion|InvalidMessageRole|Download)Error$/;
/** The model chooses the name of a tool that doesn't exist, and could put anything there. */
const TOOL_NAME = /^[\w.-]{1,64}$/;

function noteUsage(record: Fields, { usage, finishReason }: AiEvent): void {
  const inputTokens = usage?.inputTokens ?? usage?.tokens;
  // A count that the provider did not give is NaN in places.
  if (Number.isFinite(inputTokens)) record.inputTokens = inputTokens;
  if (Number.isFinite(usage?.outputTokens)) record.outputTokens = usage?.outputTokens;
  if (finishReason) record.finishReason = finishReason;
  record.status = finishReason === "error" ? "error" : "success";
}

function noteFailure(record: Fields, thrown: unknown): void {
  const exception = markFailedPrivately(record, thrown);
  // With no message, the provider's HTTP status is what tells a rate limit from a bad key.
  const statusCode = attempt(() => (thrown as { statusCode?: unknown }).statusCode);
  if (typeof statusCode === "number") exception.code ??= statusCode;
}

/**
 * An integration for the `ai` package that records model calls and tools under the active span. It never records a
 * prompt, a reply, a tool's arguments or an error's message.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createAiTrace } from "@x/agent-telemetry/ai";
 *
 * const telemetry = await createTelemetry();
 * const integration = createAiTrace({ telemetry }); // for registerTelemetry(integration)
 * ```
 */
export function createAiTrace(options: AiTraceOptions): AiTraceIntegration {
  checkAdapterOptions(options);
  checkKnownOptions(options, "telemetry isEnabled");
  const { telemetry } = options;
  const generations = new Map<string, Generation>();

  function generationOf({ callId }: AiEvent): Generation | undefined {
    if (!generations.has(callId) && isTracing(options)) {
      // Outside any span, the calls and tools of one generation still share a trace.
      const parent = currentContext() ?? { traceId: generateTraceId() };
      setBounded(generations, callId, { parent, calls: new Map() }, MAX_GENERATIONS);
    }
    return generations.get(callId);
  }

  function endCall({ callId, embedCallId }: AiEvent, note: (record: Fields) => void): void {
    const calls = generations.get(callId)?.calls;
    const call = calls?.get(embedCallId);
    if (!call) return;
    calls!.delete(embedCallId);
    note(call.record);
    closeSpan(telemetry, call.span, call.record);
  }

  function beginCall(event: AiEvent): ModelCall | undefined {
    // A stream that broke and is tried again has had no end of its own.
    endCall(event, (record) => record.status = "error");
    const generation = generationOf(event);
    if (!generation) return undefined;
    const record: Fields = { kind: "llm.call", provider: event.provider, model: event.modelId };
    const call = { span: openSpan(generation.parent), record };
    generation.calls.set(event.embedCallId, call);
    generation.uncalled = undefined;
    return call;
  }

  function completeCall(event: AiEvent): void {
    endCall(event, (record) => noteUsage(record, event));
  }

  /** Records work that was refused before it could begin. */
  function recordRefusal(event: AiEvent, record: Fields, error: unknown): void {
    const generation = generationOf(event);
    if (!generation) return;
    noteFailure(record, error);
    closeSpan(telemetry, openSpan(generation.parent), record);
  }

  function endStep(event: AiEvent): void {
    completeCall(event);
    // A call that fails its tool's schema, or names no tool, is never run.
    for (const { toolName = "", invalid, error } of event.toolCalls ?? []) {
      if (invalid) {
        recordRefusal(event, { kind: "llm.tool", name: TOOL_NAME.test(toolName) ? toolName : "unknown" }, error);
      }
    }
  }

  function noteUnsentPrompt(event: AiEvent): void {
    const { uncalled, calls } = generations.get(event.callId) ?? {};
    if (calls?.size || !uncalled && !UNSENDABLE.test((event.error as Error)?.name)) return;
    const { provider = "unknown", modelId: model = "unknown" } = uncalled ?? {};
    recordRefusal(event, { kind: "llm.call", provider, model }, event.error);
  }

  function endGeneration({ callId, error }: AiEvent): void {
    generations.delete(callId);
    // Such as a reply that can't be parsed, which fails no model call but goes on to fail the caller's span.
    if (error instanceof Error && error.name.startsWith("AI_")) hideMessage(error);
  }

  function failGeneration({ callId, error }: AiEvent): void {
    for (const embedCallId of generations.get(callId)?.calls.keys() ?? []) {
      endCall({ callId, embedCallId }, (record) => noteFailure(record, error));
    }
    endGeneration({ callId, error });
  }

  const integration = {
    onStart(event: AiEvent): void {
      const generation = generationOf(event);
      if (generation) generation.uncalled = { provider: event.provider, modelId: event.modelId };
    },

    executeLanguageModelCall<T>(event: AiEvent & { execute: () => PromiseLike<T> }): PromiseLike<T> {
      const call = beginCall(event);
      if (!call) return event.execute();
      // A call that succeeds ends later, with its usage: for a stream, after the last chunk.
      const onError = (thrown: unknown): void => endCall(event, (record) => noteFailure(record, thrown));
      return observe(call.span.context, event.execute, (result) => result, onError);
    },
    onLanguageModelCallEnd: completeCall,
    // These two end a stream that stopped without its last chunk.
    onStepEnd: endStep,
    onStepError: (event: AiEvent): void => endCall(event, (record) => noteFailure(record, event.error)),

    // `generateObject`, `streamObject` and embeddings have no hook that could scope a context.
    onObjectStepStart: (event: AiEvent): void => void beginCall(event),
    onObjectStepEnd: completeCall,
    onEmbedStart: (event: AiEvent): void => void beginCall(event),
    onEmbedEnd: completeCall,

    executeTool<T>(event: AiEvent & { execute: () => PromiseLike<T> }): PromiseLike<T> {
      const generation = generationOf(event);
      if (!generation) return event.execute();
      const record: Fields = { kind: "llm.tool", name: event.toolCall?.toolName };
      return runPrivateSpan(telemetry, openSpan(generation.parent), record, event.execute);
    },

    onEnd: endGeneration,
    onError(event: AiEvent): void {
      noteUnsentPrompt(event);
      failGeneration(event);
    },
    onAbort: ({ callId, reason }: AiEvent): void =>
      failGeneration({ callId, error: { name: reason instanceof Error ? reason.name : "AbortError" } }),
  };
  return integration;
}
