import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import { waitFor } from "../support/waiting.js";
import { startApp } from "./start_app.js";

/** Stands in for an API, and for the services behind the runtime's own bindings to Workers AI and Vectorize. */
const upstream = createServer(async (request, response) => {
  const target = request.headers["mf-url"] ?? request.url;
  const body = Buffer.concat(await request.toArray()).toString();
  const answer = (status, value) =>
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(value));
  if (!request.headers["mf-binding"]) return answer(200, request.headers.traceparent ?? null);
  if (request.headers["mf-binding"] === "INDEX") return answer(200, { count: 0, matches: [] });
  if ((target + body + JSON.stringify(request.headers)).includes("missing")) {
    return answer(400, { internalCode: 5007, description: "No such model for hush", name: "AiError" });
  }
  answer(200, { response: "hush", usage: { prompt_tokens: 7, completion_tokens: 3 } });
});

let app, plain;
before(async () => {
  await once(upstream.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${upstream.address().port}`;
  const remoteProxyConnectionString = new URL(url);
  [app, plain] = await Promise.all([true, false].map((optIn) =>
    startApp("opt_ins", {
      settings: { optIn, upstream: url },
      workflows: { ORDERS: { name: "orders", className: "Orders" } },
      ai: { binding: "AI", remoteProxyConnectionString },
      vectorize: { INDEX: { index_name: "index", remoteProxyConnectionString } },
    })
  ));
});
after(() => Promise.all([app.close(), plain.close(), upstream.close()]));

const childrenOf = (worker, { spanId }) => worker.records().filter(({ parentSpanId }) => parentSpanId === spanId);

async function traceBoth(scenario) {
  const [opted, unopted] = await Promise.all([app.trace(scenario), plain.trace(scenario)]);
  assert.deepEqual(opted.result, unopted.result);
  return [opted, unopted];
}

test("with propagateRpc a call and its callee are one trace, and the method sees its own arguments", async () => {
  const [{ children, result }, unopted] = await traceBoth("rpc");
  const echoed = { args: ["hush", { _trace: { traceId: "mine" } }], secret: "own" };
  assert.deepEqual(result, [echoed, "nobody", [1], 7, [[], 3], 1]);
  assert.deepEqual(children.map((call) => childrenOf(app, call).map(({ name }) => name)), [
    ["PlainCounter.echo"],
    ["PlainCounter.withDefault"],
    ["PlainCounter.viaGetter"],
    ["PlainPricing.price"],
    ["PlainPricing.added"],
    [],
  ]);
  assert.deepEqual(unopted.children.flatMap((call) => childrenOf(plain, call)), []);
});

test("a call through ctx.exports goes by the export's name", async () => {
  const [{ children: [call], result }] = await traceBoth("loopback");
  assert.deepEqual([call.service, call.operation, result.args], ["Counter", "rpc.echo", []]);
  assert.equal(childrenOf(app, call)[0].name, "PlainCounter.echo");
  const [{ children, result: results }] = await traceBoth("loopbacks");
  assert.deepEqual(results, [3, 5, 200]);
  assert.deepEqual(children.map(({ service, operation }) => `${service} ${operation}`), [
    "Pricing rpc.price",
    "default GET /loopback",
  ]);
});

test("with traceStorage a Durable Object's keys and SQL are recorded", async () => {
  const [{ children: [call] }] = await traceBoth("storage");
  const work = childrenOf(app, childrenOf(app, call)[0]);
  assert.deepEqual(work.map(({ service, provider, operation, model }) => [service ?? provider, operation, model]), [
    ["storage", "storage.put", undefined],
    ["storage", "storage.delete", undefined],
    ["storage", "storage.kv.put", undefined],
    ["sqlite", "create", "notes"],
    ["sqlite", "insert", "notes"],
    ["sqlite", "select", "notes"],
    ["storage", "storage.get", undefined],
    ["storage", "storage.kv.list", undefined],
  ]);
  assert.match(work[5].fingerprint, /^\w{8}$/);
  assert.deepEqual(childrenOf(plain, await plain.find({ name: "PlainCounter.keep" })), []);
});

test("an error of that SQL loses its values on both sides of the call", async () => {
  const { traceId, result } = await app.trace("mistype");
  assert.match(result, /hush/);
  const failed = app.records().filter((record) => record.traceId === traceId && record.exception);
  assert.deepEqual(failed.map(({ kind, exception }) => `${kind}: ${exception.message}`), [
    "db.query: syntax error at offset 16",
    "span: syntax error at offset 16",
    "external.call: syntax error at offset 16",
  ]);
});

test("with traceGlobals each fetch is one call, and trace headers go only where they are asked for", async () => {
  const [{ children, result }, unopted] = await Promise.all([app.trace("globals"), plain.trace("globals")]);
  const calls = children.filter(({ kind }) => kind === "external.call");
  assert.deepEqual(calls.map(({ operation }) => operation), ["GET /plain", "GET /wrapped"]);
  assert.deepEqual(childrenOf(app, calls[1]), []);
  assert.deepEqual(result, [null, `00-${calls[1].traceId}-${calls[1].spanId}-01`]);
  assert.deepEqual(unopted.children.map(({ operation }) => operation), ["GET /wrapped"]);
});

test("with traceGlobals a call of the console is one log, and is still printed", async () => {
  const { children } = await app.trace("globals");
  const logs = children.filter(({ kind }) => kind === "log");
  assert.deepEqual(logs.map(({ level, exception }) => [level, exception?.name]), [["info", undefined], [
    "error",
    "TypeError",
  ]]);
  assert.equal(logs[0].message, "loading cart");
  assert.ok(app.lines.includes("loading cart"));
  assert.ok(!app.records().some(({ message }) => message?.includes("[TEL]")));
});

async function runWorkflow(worker, params) {
  const created = await worker.trace("workflow", { method: "POST", body: JSON.stringify(params) });
  const end = await worker.find({ kind: "job.end", runId: created.result });
  const status = await waitFor(async () => {
    const { result } = await worker.call("status", { method: "POST", body: created.result });
    return result.status !== "running" && result;
  });
  return { ...created, end, status };
}

test("a Workflow is a job in its sender's trace, with a step for each attempt", async () => {
  const { request, children: [dispatch], end, status } = await runWorkflow(app, { order: "hush" });
  assert.deepEqual([dispatch.kind, dispatch.eventName], ["job.dispatch", "ORDERS"]);
  assert.deepEqual([end.functionId, end.status, end.parentSpanId], ["workflow:PlainOrders", "success", request.spanId]);
  assert.deepEqual(status.output, { order: "hush" });
  const steps = childrenOf(app, end).filter(({ kind }) => kind === "job.step");
  assert.deepEqual(steps.map(({ stepId, attempt, status }) => [stepId, attempt, status]), [
    ["reserve", 1, "error"],
    ["reserve", 2, "success"],
    ["ship", 1, "success"],
  ]);
  const { message, attrs, timestamp } = childrenOf(app, end).find(({ kind }) => kind === "log");
  assert.equal(message, "waits: cool off");
  assert.ok(Math.abs(Date.parse(attrs.waitsUntil) - Date.parse(timestamp)) < 5000);
  assert.equal(childrenOf(app, steps[1])[0].operation, "kv.get");
});

test("without propagateRpc the sender links to the run, and a failed step fails it with its own stack", async () => {
  const { children: [dispatch], end, status } = await runWorkflow(plain, { breaks: true });
  assert.deepEqual(dispatch.links, [{ traceId: end.traceId, spanId: end.spanId }]);
  assert.deepEqual([status.status, end.status], ["errored", "error"]);
  assert.deepEqual(end.exception, childrenOf(plain, end)[0].exception);
});

test("a promise given to waitUntil that rejects is a failure in its trace", async () => {
  const { request } = await plain.trace("rejects");
  const { level, exception } = await plain.find({ parentSpanId: request.spanId });
  assert.deepEqual([request.status, level, exception.message], [200, "error", "Too late"]);
});

test("a batch in which a message is retried is a failed attempt", async () => {
  const deliver = async (id, ...bodies) => {
    const messages = bodies.map((body, i) => ({ id: `${id}${i}`, timestamp: new Date(), attempts: 3, body }));
    const { retryMessages } = await (await plain.miniflare.getWorker()).queue("jobs", messages);
    const { status, error, attempt, attrs } = await plain.find({ kind: "job.end", runId: `${id}0` });
    return [retryMessages.length, status, error, attempt, attrs.retried];
  };
  assert.deepEqual(await deliver("a", { acks: true }, {}), [1, "error", "Retry", 3, 1]);
  assert.deepEqual(await deliver("b", { acks: true }), [0, "success", undefined, 3, undefined]);
});

test("the errors of D1, KV and R2 keep their message, less any data", async () => {
  const { children: [, ...failed] } = await plain.trace("refusals");
  const messages = failed.map(({ exception }) => exception?.message);
  assert.deepEqual(messages.slice(0, 4), [
    "D1_ERROR: no such function: lowr",
    "D1_ERROR: ambiguous column name: id",
    "D1_ERROR: bad JSON path: '?'",
    "D1_EXEC_ERROR: Error in line 1: no such table: missing",
  ]);
  assert.match(messages[4], /^KV put\(\) accepts only strings/);
  assert.match(messages[5], /^Unsupported include value \?/);
  assert.match(messages[6], /^KV PUT failed: 400 Invalid expiration_ttl of 5\. .* at least 60/);
  assert.match(messages[7], /^put: The MD5 checksum you specified did not match [a-z ]+\. \(10037\)$/);
  assert.equal(messages.at(-1), "is not valid JSON");
});

test("Workers AI is an llm.call, and Vectorize a call", async () => {
  const { children, result } = await plain.trace("models");
  assert.equal(result[0].response, "hush");
  const [{ kind, provider, model, inputTokens, outputTokens }, refused, query] = children;
  assert.deepEqual([kind, provider, model, inputTokens, outputTokens], [
    "llm.call",
    "workers-ai",
    "@cf/meta/llama",
    7,
    3,
  ]);
  assert.deepEqual([refused.status, refused.exception.message], ["error", "5007"]);
  assert.deepEqual([query.service, query.operation, query.status], ["INDEX", "vectorize.query", "success"]);
  assert.equal(plain.records().filter(({ traceId }) => traceId === query.traceId).length, 4);
});

test("an email is a job", async () => {
  const body = "From: hush@a.test\r\nTo: hush@b.test\r\nMessage-ID: <1@a.test>\r\nSubject: hush\r\n\r\nhush";
  await (await fetch(`${plain.url}/cdn-cgi/local/email?from=hush@a.test&to=hush@b.test`, { method: "POST", body }))
    .text();
  const end = await plain.find({ kind: "job.end", functionId: "email" });
  assert.deepEqual([end.status, childrenOf(plain, end)[0].operation], ["success", "kv.get"]);
});

test("none of the scenarios above recorded a key, a value or a body", () => {
  const records = [...app.records(), ...plain.records()];
  assert.ok(records.length > 80);
  assert.deepEqual(records.filter((record) => /hush|4711 /.test(JSON.stringify(record))), []);
});
