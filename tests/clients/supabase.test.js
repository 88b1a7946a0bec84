import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createPgliteConnection } from "@supabase/lite/pglite";
import { createClient } from "@supabase/supabase-js";
import { createSupabaseTrace } from "@x/agent-telemetry/supabase";
import * as fc from "fast-check";
import nodeFetch from "node-fetch";
import { startSupabase } from "../../examples/full-stack/local/supabase.js";
import { listen } from "../support/servers.js";
import { recording } from "../support/telemetry.js";
import { assertChild, assertNothingPrivate, brokenOptions, findingsOf, PRIVATE, stable } from "./assertions.js";

const lite = await startSupabase(await createPgliteConnection(), [
  "create table people (id int primary key, email text unique, age int)",
  `insert into people values (1, '${PRIVATE}', 30)`,
  "create table visits (id serial primary key, note text)",
  "create function echo(word text) returns text language sql immutable as 'select word'",
]);
after(() => lite.close());

function traced(url = lite.url, options) {
  const recorded = recording();
  const fetch = createSupabaseTrace({ telemetry: recorded.telemetry, ...options });
  const auth = { persistSession: false, autoRefreshToken: false };
  return { ...recorded, fetch, supabase: createClient(url, `key-${PRIVATE}`, { global: { fetch }, auth }) };
}

/** A client of a loopback server that stands in for what `@supabase/lite` lacks. */
async function tracedAgainst(t, listener, options) {
  const server = await listen(listener);
  t.after(server.close);
  return traced(server.url, options);
}

const answerEmpty = (request, response) => request.resume().on("end", () => response.end("[]"));

test("each kind of query has its operation, and no filter value, row or key", async () => {
  const { supabase, events } = traced();
  const people = () => supabase.from("people");
  assert.deepEqual((await people().select("id").eq("email", PRIVATE).throwOnError()).data, [{ id: 1 }]);
  await people().insert({ id: 2, email: `${PRIVATE} 2` }).throwOnError();
  await people().upsert({ id: 2, email: `${PRIVATE} 3` }).throwOnError();
  await people().upsert({ id: 2 }, { ignoreDuplicates: true }).throwOnError();
  await people().update({ age: 40 }).eq("email", `${PRIVATE} 3`).throwOnError();
  assert.equal((await people().select("*", { count: "exact", head: true })).count, 2);
  await people().delete().eq("id", 2).throwOnError();
  assert.equal((await supabase.rpc("echo", { word: PRIVATE })).data, PRIVATE);
  assert.equal((await supabase.rpc("echo", { word: PRIVATE }, { get: true })).data, PRIVATE);

  const query = (model, operation) => ({ kind: "db.query", provider: "supabase", model, operation, status: "success" });
  assert.deepEqual(events.map(stable), [
    ...["select", "insert", "upsert", "upsert", "update", "count", "delete"].map((name) => query("people", name)),
    query("echo", "rpc"),
    query("echo", "rpc"),
  ]);
});

test("a failure has its real code, and the client still reads the whole error", async (t) => {
  // The server prints each error of its database.
  t.mock.method(console, "error", () => {});
  const { supabase, events } = traced();
  const people = () => supabase.from("people");
  const answers = [
    await people().insert({ id: 3, email: PRIVATE }),
    await supabase.from("nowhere").select(),
    await people().select().eq("id", PRIVATE),
    await people().select().eq("id", 99).single(),
  ];
  const codes = ["23505", "PGRST205", "22P02", "PGRST116"];
  assert.deepEqual(answers.map(({ error }) => error.code), codes);
  assert.match(answers[2].error.message, new RegExp(PRIVATE));
  assert.deepEqual(
    events.map(({ status, error, errorCode }) => [status, error, errorCode]),
    answers.map(({ status }, i) => ["error", `HTTP ${status}`, codes[i]]),
  );
  assertNothingPrivate(events);
});

test("single() that finds several rows is a finding, and one that finds none is not", async (t) => {
  t.mock.method(console, "error", () => {});
  const { supabase, events } = traced();
  const people = () => supabase.from("people");
  await people().insert([{ id: 11, age: 7 }, { id: 12, age: 7 }]);
  t.after(() => people().delete().eq("age", 7));
  for (const age of [7, 8]) await people().select().eq("age", age).single();
  const [, several, none] = events;
  assert.deepEqual([several.errorCode, several.rows, await findingsOf([several])], ["PGRST116", 2, ["failure"]]);
  assert.deepEqual([none.errorCode, none.rows, await findingsOf([none])], ["PGRST116", undefined, []]);
});

test("an answer whose status misleads is recorded by what it means", async (t) => {
  let answer;
  const { supabase, fetch, events } = await tracedAgainst(t, (_request, response) => {
    response.writeHead(answer[0], { "content-type": "application/json" }).end(JSON.stringify(answer[1]));
  });
  const files = supabase.storage.from("files");
  const embed = () => supabase.from("people").select("visits(*)");
  const invoke = () => supabase.functions.invoke("ship");
  const exists = () => files.exists("a.png").catch(() => {});
  const head = () => fetch(files.getPublicUrl("a.png").data.publicUrl, { method: "HEAD" });
  const noFile = { statusCode: "404", code: "NoSuchKey", error: "not_found", message: "Object not found" };
  const noFunction = { code: "NOT_FOUND", message: "Requested function was not found" };
  const cases = [
    [300, { code: "PGRST201" }, embed, ["error", "PGRST201", "failure"]],
    [404, noFunction, invoke, ["error", "FUNCTION_NOT_DEPLOYED", "failure"]],
    [404, { code: "NOT_FOUND", message: "No such order" }, invoke, ["error", undefined]],
    [400, noFile, exists, ["success", undefined]],
    [400, {}, head, ["success", undefined]],
    [400, noFile, () => files.download("a.png"), ["error", "404"]],
    [400, { statusCode: "404", code: "NoSuchBucket" }, exists, ["error", undefined, "failure"]],
  ];
  for (const [httpStatus, body, call, expected] of cases) {
    answer = [httpStatus, body];
    await call();
    const record = events.pop();
    assert.deepEqual([record.status, record.errorCode, ...await findingsOf([record])], expected);
  }
});

test("a query that a span returns without awaiting runs once, as its child", async () => {
  const { supabase, telemetry, events } = traced();
  await telemetry.withSpan("visit", () => supabase.from("visits").insert({ note: PRIVATE }));
  assert.equal(events.length, 2);
  assertChild(events[0], events[1]);
  assert.equal((await supabase.from("visits").select()).data.length, 1);
});

test("Auth calls are named by their endpoint, without credentials or ids", async () => {
  const { supabase, events } = traced();
  const credentials = { email: `${PRIVATE}@example.com`, password: `${PRIVATE}-1234` };
  const { data: { user } } = await supabase.auth.signUp(credentials);
  const { error } = await supabase.auth.signInWithPassword({ ...credentials, password: PRIVATE });
  assert.equal(error.code, "invalid_credentials");
  await supabase.auth.admin.getUserById(user.id);
  assert.deepEqual(events.map(({ service, operation }) => `${service} ${operation}`), [
    "supabase-auth signup",
    "supabase-auth token",
    "supabase-auth admin/users/:id",
  ]);
  assert.deepEqual(events.slice(0, 2).map(({ status, httpStatus }) => [status, httpStatus]), [
    ["success", 200],
    ["error", 400],
  ]);
  assertNothingPrivate(events);
});

test("Storage calls are named by their bucket, whatever it is called, and never by a file", async (t) => {
  const { supabase, events } = await tracedAgainst(t, answerEmpty);
  const path = `${PRIVATE}/${PRIVATE}.png`;
  const bucket = supabase.storage.from("avatars");
  await bucket.upload(path, "bytes");
  await bucket.update(path, "bytes");
  await bucket.download(path);
  await bucket.exists(path);
  await bucket.info(path);
  await bucket.list(PRIVATE);
  await bucket.listV2({ prefix: PRIVATE });
  await bucket.createSignedUrl(path, 60);
  await bucket.createSignedUrls([path], 60);
  await bucket.createSignedUploadUrl(path).catch(() => {});
  await bucket.uploadToSignedUrl(path, PRIVATE, "bytes");
  await bucket.remove([path]);
  await supabase.storage.from("public").upload(path, "bytes");
  await bucket.move(path, path);

  const methods = "POST PUT GET GET GET POST POST POST POST POST PUT DELETE".split(" ");
  assert.deepEqual(events.map(({ operation }) => operation), [
    ...methods.map((method) => `${method} avatars`),
    "POST public",
    "POST move",
  ]);
  assert.ok(events.every(({ kind, service }) => kind === "external.call" && service === "supabase-storage"));
  assertNothingPrivate(events);
});

test("a function is named, and anything else has its method and path", async (t) => {
  const { supabase, events } = await tracedAgainst(t, answerEmpty);
  await supabase.functions.invoke(`send-mail/${PRIVATE}?to=${PRIVATE}`, { body: { to: PRIVATE } });
  await supabase.storage.listBuckets();
  assert.deepEqual(events.map(({ service, operation }) => [service, operation]), [
    ["supabase-functions", "send-mail"],
    ["supabase", "GET /storage/v1/bucket"],
  ]);
});

test("paths that the client's methods do not make are named too", async () => {
  const { fetch, events } = traced(lite.url, { baseFetch: () => Promise.resolve(new Response()) });
  await fetch("https://db.test/rest/v2/order%20items?id=eq.1", { method: "put" });
  await fetch(new Request("https://db.test/under/a/path/rest/v1/people", { method: "DELETE" }));
  await fetch(`https://db.test/storage/v1/object/public/avatars/${PRIVATE}.png`);
  await fetch("https://db.test/rest/v1/");
  assert.deepEqual(events.map(({ model, service, operation }) => [model ?? service, operation]), [
    ["order items", "upsert"],
    ["people", "delete"],
    ["supabase-storage", "GET avatars"],
    ["supabase", "GET /rest/v1/"],
  ]);
});

test("each attempt of a retried read is a record", async (t) => {
  let attempts = 0;
  const { supabase, events } = await tracedAgainst(t, (_request, response) => {
    if (attempts++ === 0) response.writeHead(503, { "retry-after": "0" }).end('{"code":"PGRST002"}');
    else response.end("[]");
  });
  assert.deepEqual((await supabase.from("people").select()).data, []);
  assert.deepEqual(events.map(({ status, errorCode }) => [status, errorCode]), [
    ["error", "PGRST002"],
    ["success", undefined],
  ]);
});

test("a failed count, which has no body, takes its code from the header", async (t) => {
  const { supabase, events } = await tracedAgainst(t, (_request, response) => {
    response.writeHead(403, { "proxy-status": "PostgREST; error=42501" }).end();
  });
  await supabase.from("people").select("*", { count: "exact", head: true });
  assert.equal(events[0].errorCode, "42501");
});

test("an error whose body stalls is handed over all the same, whole", async (t) => {
  let stalled;
  const { fetch, supabase, events } = await tracedAgainst(t, (_request, response) => {
    stalled = response.writeHead(500);
    stalled.write("first ");
  });
  const response = await fetch(`${supabase.supabaseUrl}/rest/v1/people`);
  assert.equal(events[0].error, "HTTP 500");
  stalled.end("last");
  assert.equal(await response.text(), "first last");
});

test("an endless error body is searched no further than its start", async () => {
  let pulls = 0;
  const pull = (controller) => {
    pulls++;
    controller.enqueue(new Uint8Array(16_384));
  };
  const baseFetch = () => Promise.resolve(new Response(new ReadableStream({ pull }), { status: 500 }));
  const response = await traced(lite.url, { baseFetch }).fetch("https://db.test/rest/v1/people");
  await response.body.cancel();
  assert.ok(pulls < 10, `${pulls} chunks`);
});

test("a long error is read to its end through node-fetch, whose copies stall", { timeout: 20_000 }, async (t) => {
  const body = { code: "23505", details: "x".repeat(400_000) };
  const refuse = (_request, response) => response.writeHead(409).end(JSON.stringify(body));
  const { supabase, events } = await tracedAgainst(t, refuse, { baseFetch: nodeFetch });
  assert.deepEqual((await supabase.from("people").select()).error, body);
  assert.deepEqual(events.map(({ error }) => error), ["HTTP 409"]);
});

test("the code is found however the body is cut into chunks, and never in users' text", async () => {
  await fc.assert(
    fc.asyncProperty(fc.string(), fc.integer({ min: 1, max: 30 }), async (text, size) => {
      const body = JSON.stringify({ details: `${text}"code":"11111"`, code: "23505" });
      const chunks = body.match(new RegExp(`.{1,${size}}`, "g")).map((chunk) => new TextEncoder().encode(chunk));
      const baseFetch = () => Promise.resolve(new Response(ReadableStream.from(chunks), { status: 409 }));
      const { telemetry, events } = recording();
      const response = await createSupabaseTrace({ telemetry, baseFetch })("https://db.test/rest/v1/people");
      assert.equal(await response.text(), body);
      assert.equal(events[0].errorCode, "23505");
    }),
    { seed: 3, numRuns: 50 },
  );
});

test("any path gives one record", async () => {
  const { fetch, events } = traced(lite.url, { baseFetch: () => Promise.resolve(new Response()) });
  const start = fc.constantFrom("rest/v1/", "rest/v1/rpc/", "auth/v1/", "storage/v1/object/", "functions/v1/%", "");
  await fc.assert(
    fc.asyncProperty(start, fc.string(), fc.constantFrom("GET", "POST", "OPTIONS"), async (api, rest, method) => {
      const before = events.length;
      await fetch(`https://db.test/${api}${rest}`, { method });
      assert.equal(events.length, before + 1);
      assert.equal(typeof events.at(-1).operation, "string");
    }),
    { seed: 3 },
  );
});

test("trace headers go out only where propagateTo allows", async (t) => {
  const seen = [];
  const listener = (request, response) => {
    seen.push([request.headers.traceparent, request.headers.apikey]);
    answerEmpty(request, response);
  };
  await (await tracedAgainst(t, listener)).supabase.functions.invoke("hello");
  const { supabase, events } = await tracedAgainst(t, listener, { propagateTo: () => true });
  await supabase.functions.invoke("hello");
  const key = `key-${PRIVATE}`;
  assert.deepEqual(seen, [[undefined, key], [`00-${events[0].traceId}-${events[0].spanId}-01`, key]]);
});

test("a broken emit or guard fails no query", async () => {
  const { telemetry, events } = recording();
  for (const options of brokenOptions(telemetry)) {
    const { error } = await traced(lite.url, options).supabase.from("people").select().eq("id", 99).single();
    assert.equal(error.code, "PGRST116");
  }
  assert.deepEqual(events, []);
});
