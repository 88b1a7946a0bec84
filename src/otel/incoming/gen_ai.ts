/** GenAI spans as model calls and tool calls. */

import { textOf } from "../../core/records/record_fields.ts";
import type { Reading } from "./attributes.ts";

const MODEL_ATTRIBUTES = ["gen_ai.request.model", "gen_ai.response.model"];
const TOOL_ATTRIBUTES = ["gen_ai.tool.name", "ai.toolCall.name"];
export const GEN_AI_ATTRIBUTES = [...MODEL_ATTRIBUTES, ...TOOL_ATTRIBUTES];

export const readGenAi: Reading = (_span, { peek, take, takeNumber }) => {
  if (peek(...TOOL_ATTRIBUTES)) {
    take("gen_ai.operation.name");
    return { kind: "llm.tool", name: take(...TOOL_ATTRIBUTES) };
  }
  // An agent's span names a model too, but its calls to that model are spans of their own.
  if (!peek(...MODEL_ATTRIBUTES) || /agent|workflow/.test(textOf(peek("gen_ai.operation.name")))) return undefined;
  take("gen_ai.operation.name");
  return {
    kind: "llm.call",
    provider: take("gen_ai.provider.name", "gen_ai.system") || "unknown",
    model: take(...MODEL_ATTRIBUTES),
    inputTokens: takeNumber("gen_ai.usage.input_tokens", "gen_ai.usage.prompt_tokens"),
    outputTokens: takeNumber("gen_ai.usage.output_tokens", "gen_ai.usage.completion_tokens"),
    finishReason: take("gen_ai.response.finish_reasons") || undefined,
  };
};
