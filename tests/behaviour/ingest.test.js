import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { deflateSync, gzipSync } from "node:zlib";
import { createTelemetry, currentContext } from "@x/agent-telemetry";
import { createIngestHandler } from "@x/agent-telemetry/ingest";
import { traceHandler } from "@x/agent-telemetry/serve";
import fc from "fast-check";
import { batch, LOG, REPLAY_EVENT, VISIT } from "../ingest/batches.js";
import { tempDir } from "../support/files.js";
import { serveFetch } from "../support/servers.js";
import { recording, SPAN_ID, TRACE_ID, TRACEPARENT } from "../support/telemetry.js";

const URL = "http://localhost:3000/_telemetry";
const request = (body, headers) => new Request(URL, { method: "POST", body, headers, duplex: "half" });

function setUp(options, config) {
  const { telemetry, events } = recording(config);
  const ingest = createIngestHandler({ telemetry, ...options });
  return { ingest, events, telemetry, post: (body, headers) => ingest(request(body, headers)) };
}

test("a record is stamped, redacted again, and keeps only the fields of its kind", async () => {
  const { post, events } = setUp({}, { app: "server" });
  const sent = { ...LOG, attrs: { password: "PRIVATE" }, source: "server", app: "other", route: "/x", error: {} };
  const response = await post(batch({ events: [sent], env: "test", version: "7" }));
  assert.deepEqual(await response.json(), { accepted: 1, rejected: 0, replay: false });
  const stamps = { app: "web", env: "test", version: "7", source: "browser", sessionId: VISIT };
  assert.deepEqual(events, [{ ...LOG, attrs: { password: "[redacted]" }, ...stamps }]);
});

test("a page that names no env or version does not get the server's", async () => {
  const { post, events } = setUp({}, { app: "server", env: "production", version: "9" });
  await post(batch());
  assert.deepEqual(events, [{ ...LOG, app: "web", source: "browser", sessionId: VISIT }]);
});

test("an unknown option is named once, and the ingest works", async () => {
  const { warn } = console;
  const warnings = [];
  console.warn = (message) => warnings.push(message);
  const [, { post }] = [setUp({ appId: "shop" }), setUp({ appId: "shop" })];
  console.warn = warn;
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /"appId" is unknown.*\bapps\b/);
  assert.equal((await post(batch())).status, 200);
});

test("a record does not inherit the context of the ingest's own request", async () => {
  const contexts = [];
  const sink = { write: (line, context) => contexts.push([JSON.parse(line).parentSpanId, context, currentContext()]) };
  const { ingest, telemetry } = setUp({}, { sinks: [sink] });
  await traceHandler(ingest, { telemetry })(request(batch(), { traceparent: TRACEPARENT }));
  assert.deepEqual(contexts[0], [undefined, undefined, undefined]);
});

test("while the telemetry is off, no replay is stored", async () => {
  const replayDir = join(tempDir(), "replay");
  const { post } = setUp({ replayDir }, { isEnabled: () => false });
  assert.equal((await (await post(batch({ replay: [REPLAY_EVENT] }))).json()).replay, false);
  assert.equal(existsSync(replayDir), false);
});

test("invalid records are left out and counted", async () => {
  const { post, events } = setUp();
  const invalid = [
    null,
    { ...LOG, kind: "http.request" },
    { ...LOG, kind: "constructor" },
    { ...LOG, traceId: "../x" },
    { ...LOG, parentSpanId: 7 },
    { ...LOG, level: "loud" },
    { ...LOG, kind: "metric", name: "n", value: null },
    { ...LOG, kind: "span", spanId: SPAN_ID, name: "n", status: "success", duration_ms: -1 },
  ];
  assert.equal((await post(batch({ events: [...invalid, LOG] }))).status, 200);
  assert.deepEqual(events.map(({ kind, count }) => [kind, count]), [["log", undefined], ["diagnostic", 8]]);
});

test("a browser's wrong clock is corrected, and no record is in the future", async () => {
  const { post, events } = setUp();
  const before = Date.now();
  await post(batch({ sentAt: Date.parse(LOG.timestamp) + 60_000 }));
  await post(batch({ events: [{ ...LOG, timestamp: "9999-01-01T00:00:00Z" }] }));
  const [corrected, clamped] = events.map(({ timestamp }) => Date.parse(timestamp));
  for (const time of [corrected + 60_000, clamped]) assert.ok(time >= before && time <= Date.now());
});

test("with errorDetail off, a browser error's message is nowhere", async () => {
  const { post, events } = setUp({}, { errorDetail: false });
  const exception = { name: "TypeError", message: "PRIVATE", stack: "TypeError: PRIVATE\n    at f (a.js:1:2)" };
  await post(batch({ events: [{ ...LOG, message: "PRIVATE", exception }] }));
  assert.equal(events[0].message, "TypeError");
  assert.doesNotMatch(JSON.stringify(events), /PRIVATE/);
});

test("the key comes from the body, as a beacon sends it, or from a header; an alias becomes its app", async () => {
  const { post, events } = setUp({ apiKey: "k-1", apps: { shop: ["web"] } });
  await post(batch({ apiKey: "k-1" }), { "content-type": "text/plain" });
  await post(batch({ app: "shop" }), { "x-api-key": "k-1" });
  await post(batch(), { authorization: "Bearer k-1" });
  assert.deepEqual(events.map(({ app }) => app), ["shop", "shop", "shop"]);
  assert.doesNotMatch(JSON.stringify(events), /k-1/);
});

test("its own origin may send, also through a proxy, and an allowed one gets its preflight", async () => {
  const origin = "https://shop.test";
  const { post } = setUp();
  const own = [{ origin: "http://localhost:3000" }, { origin, "sec-fetch-site": "same-origin" }, {
    origin,
    "x-forwarded-host": "shop.test",
  }];
  for (const headers of own) assert.equal((await post(batch(), headers)).status, 200);

  const { ingest } = setUp({ allowedOrigins: [origin] });
  const preflight = await ingest(new Request(URL, { method: "OPTIONS", headers: { origin } }));
  assert.equal(preflight.status, 204);
  assert.match(preflight.headers.get("access-control-allow-headers"), /content-type/);
  for (
    const response of [preflight, await ingest(request(batch(), { origin })), await ingest(request("{", { origin }))]
  ) {
    assert.equal(response.headers.get("access-control-allow-origin"), origin);
  }
});

test("a compressed body is read", async () => {
  const { post, events } = setUp();
  const body = batch({ events: Array.from({ length: 2000 }, (_, n) => ({ ...LOG, message: `${n ** 4}` })) });
  await post(gzipSync(body));
  await post(deflateSync(body), { "content-encoding": "deflate" });
  assert.equal(events.length, 4000);
});

const keyed = (fields) => batch({ apiKey: "k-1", ...fields });
const REFUSALS = [
  ["no JSON", 400, /not JSON/, "{"],
  ["no body", 400, /not JSON/, undefined],
  ["broken gzip", 400, /not JSON/, gzipSync(keyed()).subarray(0, 40)],
  ["no object", 400, /JSON object/, "[]", { "x-api-key": "k-1" }],
  ["no list", 400, /lists/, keyed({ events: "many" })],
  ["no valid record", 400, /valid ids/, keyed({ events: [{}] })],
  ["a path as the visit", 400, /sessionId/, keyed({ sessionId: "../../x", replay: [REPLAY_EVENT] })],
  ["a name as the visit", 400, /32 hex/, keyed({ sessionId: "telemetry", replay: [REPLAY_EVENT] })],
  ["a bad replay event", 400, /replay event/, keyed({ replay: [REPLAY_EVENT, { type: 3 }] })],
  ["no key", 401, /apiKey/, batch()],
  ["a wrong key", 401, /apiKey/, batch({ apiKey: "k-10" })],
  ["another origin", 403, /allowedOrigins/, keyed(), { origin: "https://other.test" }],
  ["a sandboxed page", 403, /allowedOrigins/, keyed(), { origin: "null" }],
  ["an unknown app", 403, /apps/, keyed({ app: "constructor" })],
  ["over 2 MB once inflated", 413, /2 MB/, gzipSync(keyed({ padding: "x".repeat(9_000_000) }))],
];

test("each refusal has its status and message, stores nothing, and the ingest still serves", async () => {
  const replayDir = join(tempDir(), "replay");
  const { ingest, events } = setUp({ apiKey: "k-1", apps: { web: [] }, replayDir });
  const { url, close } = await serveFetch(ingest);
  try {
    for (const [name, status, message, body, headers] of REFUSALS) {
      const response = await fetch(url, { method: "POST", body, headers });
      assert.equal(response.status, status, name);
      assert.match((await response.json()).error, message, name);
      assert.equal(events.length, 0, name);
      assert.equal((await (await fetch(url, { method: "POST", body: keyed() })).json()).accepted, 1, name);
      events.length = 0;
    }
    assert.match(await (await fetch(url)).text(), /only POST/);
    assert.equal(existsSync(replayDir), false);
  } finally {
    await close();
  }
});

test("a body is refused as soon as it is known to be over 2 MB, and its connection is not used again", async () => {
  const { post } = setUp();
  let sent = 0;
  const pull = (controller) => controller.enqueue(new Uint8Array(100_000)) ?? void (sent += 100_000);
  const endless = await post(new ReadableStream({ pull }));
  assert.deepEqual([endless.status, endless.headers.get("connection"), sent < 3_000_000], [413, "close", true]);
  assert.equal((await post(new ReadableStream(), { "content-length": "2000001" })).status, 413);
  assert.equal((await post(batch().padEnd(2_000_000))).status, 200);
});

test("over 200 requests a second are refused, until the second has passed", async () => {
  const { post } = setUp();
  const { now } = Date;
  const start = now();
  try {
    Date.now = () => start;
    const responses = await Promise.all(Array.from({ length: 201 }, () => post(batch())));
    assert.deepEqual(responses.map(({ status }) => status), [...Array(200).fill(200), 429]);
    assert.match((await responses[200].json()).error, /200 requests a second/);
    Date.now = () => start + 1000;
    assert.equal((await post(batch())).status, 200);
  } finally {
    Date.now = now;
  }
});

test("any JSON in any field is taken or refused, and what is taken is a sound record", async () => {
  const fields = ["kind", "spanId", "timestamp", "message", "attrs", "exception", "sessionId", "error", "__proto__"];
  const changes = (names) => fc.dictionary(fc.constantFrom(...names), fc.jsonValue(), { maxKeys: 2 });
  const property = fc.asyncProperty(changes(fields), changes(["app", "env", "sentAt", "replay"]), async (own, head) => {
    const { post, events } = setUp();
    const { status } = await post(batch({ events: [{ ...LOG, ...own }], ...head }));
    assert.ok(status === 200 || status === 400);
    assert.equal(events.length, status === 200 ? 1 : 0);
    for (const { traceId, timestamp, app, message } of events) {
      assert.deepEqual([traceId, typeof app, typeof message], [TRACE_ID, "string", "string"]);
      assert.ok(Date.parse(timestamp) > 0);
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 300 });
});

test("a damaged body, plain or compressed, is taken or refused with a message", async () => {
  const plain = new TextEncoder().encode(batch({ replay: [REPLAY_EVENT] }));
  const bodies = fc.constantFrom([plain], [gzipSync(plain)], [deflateSync(plain), { "content-encoding": "deflate" }]);
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  const cut = fc.oneof(fc.constant(Infinity), fc.nat(plain.length));
  const tail = fc.uint8Array({ maxLength: 4 });
  const property = fc.asyncProperty(bodies, damage, cut, tail, async ([sound, headers], changes, length, more) => {
    const body = Uint8Array.of(...sound.subarray(0, length), ...more);
    for (const [at, byte] of changes) body[at % body.length] = byte;
    const response = await setUp().post(body, headers);
    const { accepted, error } = await response.json();
    assert.ok(response.status === 200 ? accepted >= 0 : response.status === 400 && error.length > 0);
  });
  await fc.assert(property, { seed: 6, numRuns: 300 });
});

test("a body near the limit of any one troublesome piece is answered without a hang", async () => {
  const stored = [];
  const { post } = setUp({ replayStore: { append: (_id, lines) => Promise.resolve(stored.push(lines)) } });
  const pieces = ["a=", "?a", "://", "eyJ", "Bearer ", "token: ", " ", "\\", "-----BEGIN PRIVATE KEY", "\n at ", "1"];
  pieces.push("\nparams: ", "Failed query: ");
  for (const piece of pieces) {
    const text = piece.repeat(150_000 / piece.length);
    const log = { ...LOG, message: text, timestamp: text, attrs: { [text]: 1 }, exception: { stack: text } };
    const custom = { ...REPLAY_EVENT, type: 5, data: { [text]: text } };
    assert.equal((await post(batch({ events: [log], replay: [custom] }))).status, 200, piece);
  }
  assert.equal(stored.length, pieces.length);

  const deep = `${'{"cause":'.repeat(100_000)}1${"}".repeat(100_000)}`;
  const replay = [{ ...REPLAY_EVENT, data: "DEEP" }];
  for (
    const fields of [{ events: [{ ...LOG, attrs: "DEEP" }] }, { events: [{ ...LOG, exception: "DEEP" }] }, { replay }]
  ) {
    assert.ok([200, 400].includes((await post(batch(fields).replace('"DEEP"', deep))).status));
  }
});

const replayOf = (fields) => batch({ events: undefined, replay: [REPLAY_EVENT], ...fields });

test("a replay is appended to its visit's file under the log directory, out of git", async () => {
  const logDir = tempDir();
  const ingest = createIngestHandler({ telemetry: await createTelemetry({ logDir }) });
  const custom = (token) => ({ type: 5, timestamp: 2, data: { tag: "custom", payload: { token } } });
  await ingest(request(replayOf()));
  assert.equal((await (await ingest(request(replayOf({ replay: [custom("PRIVATE")] })))).json()).replay, true);
  const expected = [REPLAY_EVENT, custom("[redacted]")].map((event) => `${JSON.stringify(event)}\n`).join("");
  assert.equal(readFileSync(join(logDir, "replay", `${VISIT}.jsonl`), "utf8"), expected);
  assert.match(readFileSync(join(logDir, "replay/.gitignore"), "utf8"), /\*\.jsonl/);
});

/** A replay of `size` bytes, last written `age` seconds ago. */
function oldReplay(dir, age, size) {
  const name = `${`${age}`.padStart(32, "0")}.jsonl`;
  writeFileSync(join(dir, name), "");
  truncateSync(join(dir, name), size);
  utimesSync(join(dir, name), Date.now() / 1000 - age, Date.now() / 1000 - age);
  return name;
}

test("over 200 MB the oldest replays go, and no other file; a visit stops at 50 MB", async () => {
  const replayDir = tempDir();
  const [newest, second, third] = [1, 2, 3, 4, 5].map((age) => oldReplay(replayDir, age, 50_000_000));
  writeFileSync(join(replayDir, "telemetry.jsonl"), "");
  utimesSync(join(replayDir, "telemetry.jsonl"), 1, 1);
  const { post } = setUp({ replayDir });
  await post(replayOf());
  const kept = [".gitignore", newest, second, third, `${VISIT}.jsonl`, "telemetry.jsonl"];
  assert.deepEqual(readdirSync(replayDir).sort(), kept);
  assert.equal((await (await post(replayOf({ sessionId: newest.slice(0, 32) }))).json()).replay, false);
});

test("over 2,000 replays the oldest go", async () => {
  const replayDir = tempDir();
  const names = Array.from({ length: 2000 }, (_, index) => oldReplay(replayDir, index + 1, 1));
  await setUp({ replayDir }).post(replayOf());
  assert.deepEqual(readdirSync(replayDir).sort(), [".gitignore", ...names.slice(0, 1799), `${VISIT}.jsonl`]);
});

test("a replayStore takes the replays, and its failure is a 503 and one diagnostic", async () => {
  const stored = [];
  let isDown = true;
  const append = (...args) => isDown ? Promise.reject(new Error("PRIVATE")) : Promise.resolve(stored.push(args));
  const { post, events } = setUp({ replayStore: { append } });
  assert.deepEqual([(await post(replayOf())).status, (await post(replayOf())).status], [503, 503]);
  assert.deepEqual(events.map(({ code }) => code), ["replay_store_failed"]);
  assert.doesNotMatch(JSON.stringify(events), /PRIVATE/);
  isDown = false;
  assert.equal((await (await post(replayOf())).json()).replay, true);
  assert.deepEqual(stored, [[VISIT, `${JSON.stringify(REPLAY_EVENT)}\n`]]);
});

test("a wrong option is refused by name", () => {
  const wrong = { telemetry: {}, allowedOrigins: ["https://a.test/"], apiKey: "", apps: ["web"], replayStore: {} };
  for (const [name, value] of Object.entries(wrong)) {
    assert.throws(() => setUp({ [name]: value }), { message: new RegExp(`"${name}" must be`) });
  }
});
