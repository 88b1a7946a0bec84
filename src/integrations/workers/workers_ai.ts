import type { Fields } from "../../core/context/span.ts";
import { traceStorageMethod } from "./storage_call.ts";

interface ModelAnswer {
  usage?: { prompt_tokens?: unknown; completion_tokens?: unknown; input_tokens?: unknown; output_tokens?: unknown };
  choices?: { finish_reason?: unknown }[];
}

/** A stream is handed back untouched, so its tokens are not counted. */
function noteUsage(record: Fields, { usage, choices }: ModelAnswer): void {
  const inputTokens = usage?.prompt_tokens ?? usage?.input_tokens;
  const outputTokens = usage?.completion_tokens ?? usage?.output_tokens;
  const finishReason = choices?.[0]?.finish_reason;
  if (typeof inputTokens === "number") record.inputTokens = inputTokens;
  if (typeof outputTokens === "number") record.outputTokens = outputTokens;
  if (typeof finishReason === "string") record.finishReason = finishReason;
}

/** With `returnRawResponse`, a refusal is a response and not an error. */
function noteRefusal(record: Fields, { status }: Response): void {
  if (status >= 400) Object.assign(record, { status: "error", error: `HTTP ${status}` });
}

/** Records each run of a model as an `llm.call`, without its prompt or its reply. */
export function traceAi(ai: object): void {
  traceStorageMethod(ai, "run", ([model]) => {
    const record: Fields = { kind: "llm.call", provider: "workers-ai", model: typeof model === "string" ? model : "?" };
    const onResult = (answer: unknown): void =>
      answer instanceof Response ? noteRefusal(record, answer) : noteUsage(record, answer as ModelAnswer);
    return { record, onResult };
  });
}
