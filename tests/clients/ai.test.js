import assert from "node:assert/strict";
import { test } from "node:test";
import { createAiTrace } from "@x/agent-telemetry/ai";
import {
  APICallError,
  embedMany,
  generateObject,
  generateText,
  Output,
  registerTelemetry,
  stepCountIs,
  streamText,
  tool,
} from "ai";
import { MockEmbeddingModelV4, MockLanguageModelV4 } from "ai/test";
import { z } from "zod";
import { recording } from "../support/telemetry.js";
import { assertChild, assertNothingPrivate, brokenOptions, PRIVATE, stable } from "./assertions.js";

const prompt = `Tell me about the ${PRIVATE}`;
const usage = { inputTokens: { total: 12 }, outputTokens: { total: 5 } };
const TEXT = { type: "text", text: `The ${PRIVATE} is large` };
const TOOL_CALL = { type: "tool-call", toolCallId: "t1", toolName: "lookUp", input: `{"animal":"${PRIVATE}"}` };
const CALL = { kind: "llm.call", provider: "zoo", model: "keeper-1" };
const ANSWERED = { ...CALL, inputTokens: 12, outputTokens: 5, finishReason: "stop", status: "success" };

const finishOf = (part) => ({ usage, finishReason: { unified: part.type === "text" ? "stop" : "tool-calls" } });
const textChunks = (delta) => [{ type: "text-start", id: "1" }, { type: "text-delta", id: "1", delta }];

function chunksOf(part) {
  const content = part.type === "text" ? [...textChunks(part.text), { type: "text-end", id: "1" }] : [part];
  return [...content, { type: "finish", ...finishOf(part) }];
}

function mockModel(methods) {
  return new MockLanguageModelV4({ provider: "zoo", modelId: "keeper-1", ...methods });
}

/** A model that answers with one of `replies` each time, streamed or not. A function is called for its reply. */
function replying(...replies) {
  const next = () => typeof replies[0] === "function" ? replies.shift()() : replies.shift();
  return mockModel({
    doGenerate() {
      const part = next();
      return Promise.resolve({ content: [part], warnings: [], ...finishOf(part) });
    },
    doStream: () => Promise.resolve({ stream: ReadableStream.from(chunksOf(next())) }),
  });
}

/** A model whose stream the test feeds through `controller`. */
function fedModel() {
  const fed = {};
  const stream = new ReadableStream({ start: (controller) => void (fed.controller = controller) });
  for (const chunk of textChunks(PRIVATE)) fed.controller.enqueue(chunk);
  return { ...fed, model: mockModel({ doStream: () => Promise.resolve({ stream }) }) };
}

function traced(options) {
  const recorded = recording();
  const integrations = [createAiTrace({ telemetry: recorded.telemetry, ...options })];
  return { ...recorded, settings: { prompt, telemetry: { integrations }, stopWhen: stepCountIs(3), onError() {} } };
}

const toolsWith = (execute) => ({ lookUp: tool({ inputSchema: z.object({ animal: z.string() }), execute }) });

function refusal(statusCode) {
  const details = { url: "https://zoo.test", requestBodyValues: { prompt }, responseHeaders: { "retry-after": "0" } };
  return () => {
    throw new APICallError({ message: `Can't answer: ${prompt}`, statusCode, ...details });
  };
}

const WAYS = {
  generateText: async (settings) => (await generateText(settings)).text,
  streamText: async (settings) => await streamText(settings).text,
};

for (const [way, ask] of Object.entries(WAYS)) {
  test(`${way}: a call is one record with its tokens, and the parent of what the provider does`, async () => {
    const { telemetry, events, settings } = traced();
    const model = replying(() => {
      telemetry.log("info", "in the provider");
      return TEXT;
    });
    assert.equal(await telemetry.withSpan("request", () => ask({ ...settings, model })), TEXT.text);
    const [log, call, request] = events;
    assert.equal(events.length, 3);
    assert.deepEqual(stable(call), ANSWERED);
    assertChild(log, call);
    assertChild(call, request);
  });

  test(`${way}: a tool is the parent of what it does, a nested model call too`, async () => {
    const { telemetry, events, ofKind, settings } = traced();
    const tools = toolsWith(() => ask({ ...settings, model: replying(TEXT) }));
    await telemetry.withSpan("request", () => ask({ ...settings, tools, model: replying(TOOL_CALL, TEXT) }));
    const [first, nested, last] = ofKind("llm.call");
    const [toolRun] = ofKind("llm.tool");
    assert.equal(events.length, 5);
    assert.deepEqual(stable(toolRun), { kind: "llm.tool", name: "lookUp", status: "success" });
    assert.equal(first.finishReason, "tool-calls");
    assertChild(nested, toolRun);
    for (const child of [first, toolRun, last]) assertChild(child, events.at(-1));
    assertNothingPrivate(events);
  });

  test(`${way}: a tool that throws is a failure, without its message`, async () => {
    const { events, ofKind, settings } = traced();
    const tools = toolsWith(({ animal }) => Promise.reject(new RangeError(`No ${animal} here`)));
    assert.equal(await ask({ ...settings, tools, model: replying(TOOL_CALL, TEXT) }), TEXT.text);
    const [{ status, error, exception }] = ofKind("llm.tool");
    assert.deepEqual([status, error], ["error", "RangeError"]);
    assert.match(exception.stack, /ai\.test\.js/);
    assert.equal(new Set(events.map(({ traceId }) => traceId)).size, 1);
    assertNothingPrivate(events);
  });

  test(`${way}: each attempt is a record, with the provider's status and not its message`, async () => {
    const { events, settings } = traced();
    assert.equal(await ask({ ...settings, model: replying(refusal(429), TEXT) }), TEXT.text);
    await assert.rejects(ask({ ...settings, model: replying(refusal(400)) }));
    assert.deepEqual(events.map(({ status, error, exception }) => [status, error, exception?.code]), [
      ["error", "AI_APICallError", 429],
      ["success", undefined, undefined],
      ["error", "AI_APICallError", 400],
    ]);
    assertNothingPrivate(events);
  });

  test(`${way}: a broken emit or guard fails no call and no tool`, async () => {
    const { telemetry, events } = recording();
    for (const options of brokenOptions(telemetry)) {
      let runs = 0;
      const tools = toolsWith(() => ++runs);
      assert.equal(await ask({ ...traced(options).settings, tools, model: replying(TOOL_CALL, TEXT) }), TEXT.text);
      assert.equal(runs, 1);
    }
    assert.deepEqual(events, []);
  });
}

test("the caller gets the very error that the model threw", async () => {
  const thrown = new Error(prompt);
  const model = mockModel({ doGenerate: () => Promise.reject(thrown) });
  await assert.rejects(generateText({ ...traced().settings, model }), (error) => error === thrown);
});

test("an error that quotes the prompt or the reply does so in no record that it goes on to fail", async () => {
  const { telemetry, events, ofKind, settings } = traced();
  const schema = z.object({ count: z.number() });
  const mistakes = [
    () => generateText({ ...settings, model: replying(refusal(400)) }),
    () => generateText({ ...settings, model: replying(refusal(429), refusal(429)), maxRetries: 1 }),
    () => generateText({ ...settings, model: replying(TEXT), output: Output.object({ schema }) }),
    () => generateObject({ ...settings, model: replying(TEXT), schema }),
  ];
  for (const mistake of mistakes) await assert.rejects(telemetry.withSpan("request", mistake));
  assert.deepEqual(ofKind("span").map(({ error }) => error), [
    "AI_APICallError",
    "AI_RetryError",
    "AI_NoObjectGeneratedError",
    "AI_NoObjectGeneratedError",
  ]);
  assertNothingPrivate(events);
});

for (const [way, generate] of Object.entries(WAYS)) {
  test(`${way}: a tool call that fails its schema, or names no tool, is a failure`, async () => {
    const { events, ofKind, settings } = traced();
    const model = replying({ ...TOOL_CALL, input: `{"plant":"${PRIVATE}"}` }, {
      ...TOOL_CALL,
      toolName: "feed",
    }, TEXT);
    await generate({ ...settings, model, tools: toolsWith(() => "found") });
    assert.deepEqual(
      ofKind("llm.tool").map((
        { name, status, error },
      ) => [name, status, error]),
      [
        ["lookUp", "error", "AI_InvalidToolInputError"],
        ["feed", "error", "AI_NoSuchToolError"],
      ],
    );
    assertNothingPrivate(events);
  });

  test(`${way}: a prompt that can't be sent is one failed call`, async () => {
    const { events, settings } = traced();
    const call = {
      type: "tool-call",
      toolCallId: "t1",
      toolName: "lookUp",
      input: { animal: PRIVATE },
    };
    const messages = [{ role: "assistant", content: [call] }, {
      role: "user",
      content: prompt,
    }];
    await generate({
      ...settings,
      prompt: undefined,
      messages,
      model: replying(TEXT),
    }).catch(() => {});
    assert.deepEqual(
      events.map(({ kind, model, error }) => [kind, model, error]),
      [
        ["llm.call", "keeper-1", "AI_MissingToolResultsError"],
      ],
    );
    assertNothingPrivate(events);
  });
}

test("a malformed prompt is a failure, and is not recorded", async () => {
  const { telemetry, events, settings } = traced();
  const malformed = {
    ...settings,
    prompt: undefined,
    messages: [{ role: "system", content: prompt }, {
      role: "user",
      content: { prompt },
    }],
    model: replying(TEXT),
  };
  await streamText(malformed).consumeStream();
  // `generateText` throws before it tells any integration.
  await assert.rejects(
    telemetry.withSpan("request", () => generateText(malformed)),
  );
  assert.deepEqual(events.map(({ kind, error }) => [kind, error]), [
    ["llm.call", "AI_InvalidPromptError"],
    ["span", "AI_InvalidPromptError"],
  ]);
  assertNothingPrivate(events);
});

test("a stream that is read after its span has ended stays in that span", async () => {
  const { telemetry, events, settings } = traced();
  const model = replying(TOOL_CALL, TEXT);
  const result = telemetry.withSpan("request", () => streamText({ ...settings, tools: toolsWith(() => 1), model }));
  await telemetry.withSpan("reader", () => result.consumeStream());
  const children = events.filter(({ kind }) => kind.startsWith("llm."));
  assert.equal(children.length, 3);
  for (const child of children) assertChild(child, events[0]);
});

const STREAM_ENDINGS = {
  "finishes": [({ controller }) => {
    controller.enqueue({ type: "finish", ...finishOf(TEXT) });
    controller.close();
  }, "success"],
  "breaks": [({ controller }) => controller.error(new TypeError(prompt)), "error"],
  "reports an error": [({ controller }) => {
    controller.enqueue({ type: "error", error: new Error(prompt) });
    controller.close();
  }, "error"],
  "is aborted": [({ controller, aborter }) => {
    aborter.abort(prompt);
    controller.error(new DOMException(prompt, "AbortError"));
  }, "error"],
};

for (const [ending, [end, status]] of Object.entries(STREAM_ENDINGS)) {
  test(`a stream that ${ending} is one record, written at its end`, async () => {
    const { events, settings } = traced();
    const { model, controller } = fedModel();
    const aborter = new AbortController();
    const reader = streamText({ ...settings, model, abortSignal: aborter.signal }).textStream.getReader();
    assert.equal((await reader.read()).value, PRIVATE);
    assert.deepEqual(events, []);
    end({ controller, aborter });
    await reader.read().catch(() => {});
    assert.deepEqual(events.map((event) => event.status), [status]);
    assertNothingPrivate(events);
  });
}

test("generateObject is recorded, also when it fails", async () => {
  const { events, settings } = traced();
  const ask = (reply) =>
    generateObject({ ...settings, schema: z.object({ animal: z.string() }), model: replying(reply) });
  assert.deepEqual((await ask({ type: "text", text: TOOL_CALL.input })).object, { animal: PRIVATE });
  await assert.rejects(ask(refusal(400)));
  assert.deepEqual(stable(events[0]), ANSWERED);
  assert.deepEqual(events.map(({ status }) => status), ["success", "error"]);
  assertNothingPrivate(events);
});

test("each of the parallel calls for embeddings is recorded", async () => {
  const { events, settings } = traced();
  const model = new MockEmbeddingModelV4({
    provider: "zoo",
    modelId: "keeper-1",
    maxEmbeddingsPerCall: 1,
    supportsParallelCalls: true,
    doEmbed: () => Promise.resolve({ embeddings: [[0.5]], usage: { tokens: 3 }, warnings: [] }),
  });
  await embedMany({ model, values: [prompt, prompt], telemetry: settings.telemetry });
  const embedded = { ...CALL, inputTokens: 3, status: "success" };
  assert.deepEqual(events.map(stable), [embedded, embedded]);
});

test("registerTelemetry takes the integration", async () => {
  const { telemetry, events } = recording();
  registerTelemetry(createAiTrace({ telemetry }));
  await generateText({ prompt, model: replying(TEXT) });
  assert.deepEqual(events.map(stable), [ANSWERED]);
});
