/** The semantic conventions for what only a server records. They stand apart so that no browser loads them. */

import { COMMON_CONVENTIONS, type Convention, type Draft, type Heading, textOf } from "./conventions.ts";

/** The database behind a client, where there is only one. */
const DATABASES = new Map<unknown, string>([
  ["postgres", "postgresql"],
  ["supabase", "postgresql"],
  ["d1", "sqlite"],
]);

/** Well-known names. The `ai` package adds the API to a provider's, as in `openai.responses`. The first match counts. */
const MODEL_PROVIDERS: [pattern: RegExp, name: string][] = [
  [/^(google[.-]?)?vertex(\.|$)/i, "gcp.vertex_ai"],
  [/^google\.generative-ai(\.|$)/, "gcp.gemini"],
  [/^google(\.|$)/, "gcp.gen_ai"],
  [/^(amazon-)?bedrock(\.|$)/, "aws.bedrock"],
  // `azure.ai.inference` is a well-known name already.
  [/^azure(\.(?!ai\.)|$)/, "azure.ai.openai"],
  [/^mistral(\.|$)/, "mistral_ai"],
  [/^xai(\.|$)/, "x_ai"],
  [/^anthropic\./, "anthropic"],
  [/^cohere\./, "cohere"],
  [/^deepseek\./, "deepseek"],
  [/^groq\./, "groq"],
  [/^openai\./, "openai"],
  [/^perplexity\./, "perplexity"],
];

function httpRequest({ move, setMethod }: Draft): Heading {
  move("path", "url.path");
  move("status", "http.response.status_code");
  return ["server", setMethod(move("method")), move("route", "http.route")];
}

function dbQuery({ fields, attributes, move }: Draft): Heading {
  const system = attributes["db.system.name"] = DATABASES.get(fields.provider) ?? fields.provider;
  move("statement", "db.query.text");
  move("rows", "db.response.returned_rows");
  const code = textOf(move("errorCode"));
  if (code) attributes["error.type"] = attributes["db.response.status_code"] = code;
  const operation = move("operation", "db.operation.name");
  const target = move("model", operation === "rpc" ? "db.stored_procedure.name" : "db.collection.name");
  return operation || target ? ["client", operation, target] : ["client", system];
}

/** A record does not say what a model was asked for, but the provider's or the model's name mostly does. */
function modelOperation(provider = "", model = ""): string {
  if (/embed/i.test(`${provider} ${model}`)) return "embeddings";
  return provider.endsWith(".completion") ? "text_completion" : "chat";
}

function llmCall({ fields, attributes, move }: Draft): Heading {
  const provider = textOf(fields.provider);
  const wellKnown = MODEL_PROVIDERS.find(([pattern]) => pattern.test(provider ?? ""))?.[1];
  // `provider` then stays too, since it says more.
  if (wellKnown) attributes["gen_ai.provider.name"] = wellKnown;
  else move("provider", "gen_ai.provider.name");
  move("inputTokens", "gen_ai.usage.input_tokens");
  move("outputTokens", "gen_ai.usage.output_tokens");
  if (fields.finishReason) attributes["gen_ai.response.finish_reasons"] = [move("finishReason")];
  const operation = attributes["gen_ai.operation.name"] = modelOperation(provider, textOf(fields.model));
  return ["client", operation, move("model", "gen_ai.request.model")];
}

function llmTool({ attributes, move }: Draft): Heading {
  attributes["gen_ai.operation.name"] = "execute_tool";
  return ["internal", "execute_tool", move("name", "gen_ai.tool.name")];
}

function jobDispatch({ attributes, move }: Draft): Heading {
  attributes["messaging.operation.name"] = attributes["messaging.operation.type"] = "send";
  return ["producer", "send", move("eventName", "messaging.destination.name")];
}

export const SERVER_CONVENTIONS: ReadonlyMap<unknown, Convention> = new Map<unknown, Convention>([
  ...COMMON_CONVENTIONS,
  ["http.request", httpRequest],
  ["db.query", dbQuery],
  ["llm.call", llmCall],
  ["llm.tool", llmTool],
  ["job.dispatch", jobDispatch],
  ["job.end", ({ fields }) => ["consumer", fields.functionId]],
  ["job.step", ({ fields }) => ["internal", fields.stepId]],
]);
