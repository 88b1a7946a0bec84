import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { isOwnField } from "../../src/core/records/field_names.ts";
import { applyRules } from "../../src/core/serialize/redact.ts";
import { createSerializer } from "../../src/core/serialize/serialize.ts";
import { SHORTCUTS } from "../../src/core/serialize/shortcuts.ts";
import { recording } from "../support/telemetry.js";

/** What `attrs` look like once written. */
function written(attrs, config) {
  const { telemetry, events } = recording(config);
  telemetry.emit({ kind: "custom", attrs });
  return events[0].attrs;
}

// Put together here, so that secret scanners don't take this file for a leak.
const S = "Zq7".repeat(12);
const JWT = ["eyJhbGciOiJIUzI1NiJ9", "eyJzdWIiOiIxIn0", S].join(".");

const SECRET_KEYS = `password Password passwd DB_PASSWORD db_pass pwd passwordHash password_confirmation newPassword
  apiKey api_key API-KEY x-api-key apikey token access_token refreshToken idToken x-csrf-token accessTokens authorization
  Proxy-Authorization cookie Set-Cookie cookies secret client_secret aws_secret_access_key privateKey credentials jwt auth
  SUPABASE_SERVICE_ROLE_KEY user[password] http.request.header.cookie cardNumber cvv dbPass userPwd basicAuth userSSN
  totp authHeader AccountKey SUPABASE_SERVICE_KEY OPENAI_KEY APP_KEY X-Auth-Key x-functions-key SecretString tokenString
  privateKeyPem password_digest credit_card code_verifier`.split(/\s+/);

const ORDINARY_KEYS = `inputTokens maxTokens tokenCount token_type tokenizer author bypass passenger compass secretary
  passwordResetAt key cacheKey primaryKey keyboard sessionId cookiePolicy authorizationStatus email
  timeToFirstToken idempotencyKey publicKey coAuthor authMethod`.split(/\s+/);

const SECRET_TEXTS = [
  [`Bearer ${S}`, "Bearer [redacted]"],
  ["sent bearer abc123 to it", "sent bearer [redacted] to it"],
  ["Basic dXNlcjpwYXNz", "Basic [redacted]"],
  [`got ${JWT} back`, "got [redacted] back"],
  ...["sk-", "sk-proj-", "sk-ant-api03-", "sk_live_", "rk_test_", "whsec_", "ghp_", "github_pat_", "glpat-", "xoxb-1-"]
    .concat([
      "xapp-",
      "sb_secret_",
      "AIza",
      "npm_",
      "hf_",
      "SG.",
      "ya29.",
      "GOCSPX-",
      "xai-",
      "pplx-",
      "r8_",
      "signkey-prod-",
    ])
    .map((prefix) => [`key ${prefix}${S}`, "key [redacted]"]),
  ["AKIA" + "Z7".repeat(8), "[redacted]"],
  ["postgres://ann:p@ss@db:5432/shop", "postgres://[redacted]@db:5432/shop"],
  ...["/", "?", "#"].map((mark) => [`postgres://ann:ab${mark}cd@db/shop`, "postgres://[redacted]@db/shop"]),
  ...[
    "Bearer §",
    "password: §",
    "x-auth-token: §",
    "DB_PASSWORD = §",
    "Command failed: deploy --api-key § --force",
    '{"password":  "§"}',
    '{"otp":§,"n":1}',
    '{"set-cookie":["§"]}',
    "Map(1) { 'password' => '§' }",
    "{ password: `§` }",
    "user[password]=§&n=1",
    "user%5Bpassword%5D=§&n=1",
    "/login?next=%2Fa%3Ftoken%3D§",
    "/blob?a=1&amp;sig=§",
    "AccountName=shop;AccountKey=§",
    "<user>ann</user><password>§</password>",
    '<wsse:Password Type="text">§</wsse:Password>',
    "curl -u § https://example.com",
    "ImmutableMultiDict([('user', 'ann'), ('password', '§')])",
    "[(b'authorization', b'§'), (b'host', b'x')]",
    "{'password': b'§'}",
    '--b\r\nContent-Disposition: form-data; name="password"\r\n\r\n§\r\n--b--',
    JSON.stringify({ _streams: ['--b\r\nContent-Disposition: form-data; name="api_key"\r\n\r\n', "§", null] }),
    '{"header":"X-Api-Key","value":"§"}',
    "Command failed: curl -sS -X POST --user '§' example.com",
  ].map((shape) => [shape.replace("§", `12|${S}`), shape.replace("§", "[redacted]")]),
  [String.raw`"keys:\nsk-${S}"`, String.raw`"keys:\n[redacted]"`],
  [`/IncomingWebhook/ab12/cd-34/V2${S}`, "/IncomingWebhook/ab12/[redacted]"],
  [`https://hooks.slack.com/commands/T01/123/${S}`, "https://hooks.slack.com/commands/T01/123/[redacted]"],
  ["<ApiKey><![CDATA[abc]]></ApiKey>", "<ApiKey>[redacted]</ApiKey>"],
  ...[
    ["?q=%7B%22password%22%3A%22§%22%2C%22n%22%3A%22a%20b%22%7D&n=1", "a%26b"],
    ["%7b%22pwd%22+%3a+%22§%22%7d", "a+b"],
    ["%257B%2522pwd%2522%253A%2522§%2522%257D", "a%2520b"],
    ["{&quot;password&quot;:&quot;§&quot;}", "a &amp; b"],
    ["{ token: &#39;§&#x27;, n: 1 }", "a b"],
  ].map(([shape, secret]) => [shape.replace("§", secret), shape.replace("§", "[redacted]")]),
  ["/my%20files?token=a%26b&q=%22x%22", "/my%20files?token=[redacted]&q=%22x%22"],
  ["redis://:hunter2@cache", "redis://[redacted]@cache"],
  [`https://hooks.slack.com/services/T01/B02/${S}`, "https://hooks.slack.com/services/T01/B02/[redacted]"],
  [`POST /services/T01/B02/${S}`, "POST /services/T01/B02/[redacted]"],
  [`/app/T01/123/${S}`, "/app/T01/123/[redacted]"],
  [`/api/v10/interactions/1/${S}/callback`, "/api/v10/interactions/1/[redacted]/callback"],
  [`/cart;jsessionid=${S}`, "/cart;jsessionid=[redacted]"],
  [`/triggers/E01/123/${S}`, "/triggers/E01/123/[redacted]"],
  [`https://discord.com/api/webhooks/123/${S}`, "https://discord.com/api/webhooks/123/[redacted]"],
  [`https://api.telegram.org/bot123:${S}/getMe`, "https://api.telegram.org/bot[redacted]/getMe"],
  [
    "/cb?page=2&token=abc&code=xyz&X-Amz-Signature=1",
    "/cb?page=2&token=[redacted]&code=[redacted]&X-Amz-Signature=[redacted]",
  ],
  ["host=db password=hunter2 port=1", "host=db password=[redacted] port=1"],
  ['{"user":"ann","password":"two \\" words"}', '{"user":"ann","password":"[redacted]"}'],
  ['{\\"apiKey\\":\\"abc\\"}', '{\\"apiKey\\":\\"[redacted]\\"}'],
  ["{ secret: 'a b', n: 1 }", "{ secret: '[redacted]', n: 1 }"],
  ["Cookie: a=1; b=2\nAccept: */*", "Cookie: [redacted]\nAccept: */*"],
  [`-----BEGIN RSA ${"PRIVATE"} KEY-----\n${S}\n-----END RSA PRIVATE KEY----- ok`, "[redacted] ok"],
];

const ORDINARY_TEXTS = [
  "value 'abc' is not allowed",
  "[('user', 'ann'), ('page', '2')]",
  'Content-Disposition: form-data; name="title"\r\n\r\nSpring sale',
  "Missing Bearer token.",
  "Basic authentication failed",
  "Unexpected token: }",
  "password is too short",
  "task-scheduler-for-the-nightly-build",
  "10000000-0000-4000-a000-000000000001",
  "4bf92f3577b34da6a3ce929d0e0e4736",
  "ann@example.com",
  "https://example.com/@ann?page=2",
  "at f (file:///app/node_modules/@hono/x/index.js:1:2)",
  "/services/billing/invoices/17",
  "exit code=1",
  "usage: login <password> <user>",
  "<p>Your <b>token</b> expired</p>",
  "docker run -u 1000:1000 shop",
  "curl -sS --user-agent probe example.com",
  "Invalid token: expired",
  "Can't refresh token: 401 Unauthorized",
  "?token=&page=2",
  '{"hasPassword":true,"token":null,"n":1}',
  "http://auth:8080/@vite/client",
  "http://[::1]:3000/@ann",
  "?q=%7B%22name%22%3A%22caf%C3%A9%22%7D, 100%25",
  "Unexpected token &#39;&lt;&#39; in &quot;password&quot;",
];

test("values under secret keys are redacted, in any spelling and at any depth", () => {
  for (const key of SECRET_KEYS) {
    assert.deepEqual(written({ a: [{ [key]: "hunter2" }], [key]: { b: 1 } }), {
      a: [{ [key]: "[redacted]" }],
      [key]: "[redacted]",
    });
  }
});

test("ordinary keys and texts are left alone", () => {
  const attrs = { ...Object.fromEntries(ORDINARY_KEYS.map((key) => [key, "x"])), ORDINARY_TEXTS, hasPassword: true };
  assert.deepEqual(written(attrs), attrs);
  const errors = ORDINARY_TEXTS.map((text) => new Error(text));
  assert.deepEqual(written({ errors }).errors.map(({ message }) => message), ORDINARY_TEXTS);
});

test("secrets inside strings are redacted: in values, keys, messages and stacks", () => {
  for (const [text, expected] of SECRET_TEXTS) {
    assert.deepEqual(written({ text, [text]: true }), { text: expected, [expected]: true });
    const { telemetry, events } = recording();
    telemetry.captureException(new Error(text));
    assert.equal(events[0].message, expected);
    assert.ok(!events[0].exception.stack.includes(text));
  }
});

test("the quick test for plain strings lets no secret through, however bare", () => {
  const lower = "z7".repeat(18);
  const prefixes =
    `sk- sk_live_ rk_test_ whsec_ ghp_ ghs_ github_pat_ glpat- xoxb- xapp- sb_secret_ sbp_ GOCSPX- ya29. AIza
    SG. npm_ hf_ gsk_ shpat_ eyJabcdef. cookie: COOKIE: authorization: x-api-key: /bot1: /bot1%3A /api/webhooks/1/
    /hooks/catch/1/ /IncomingWebhook/a/ /services/T1/B1/ /workflows/T1/A1/1/ pwd= pwd:'`.split(/\s+/);
  const texts = [...prefixes, "bearer ", "BEARER ", "Basic "].map((prefix) => prefix + lower);
  texts.push(`a://${lower}@b`, `<pwd>${lower}</pwd>`, `curl -u ${lower}`);
  for (const text of texts) assert.ok(!written({ text }).text.includes(lower), text);
});

test("headers are redacted in every shape that they come in", () => {
  const pairs = [["accept", "*/*"], ["cookie", "a=hunter2"]];
  const shapes = { map: new Map(pairs), headers: new Headers(pairs), params: new URLSearchParams(pairs) };
  const expected = { accept: "*/*", cookie: "[redacted]" };
  assert.deepEqual(written(shapes), { map: expected, headers: expected, params: expected });
  assert.deepEqual(written({ pairs, raw: pairs.flat() }), {
    pairs: Object.entries(expected),
    raw: Object.entries(expected).flat(),
  });
  assert.deepEqual(written({ url: new URL("https://a:b@c.test/?token=1") }), {
    url: "https://[redacted]@c.test/?token=[redacted]",
  });
});

test("a list of raw headers hides each secret one", () => {
  const raw = (value) => ["Proxy-Authorization", "apikey", "X-Auth-Token"].flatMap((name) => [name, value]);
  assert.deepEqual(written({ raw: raw("hunter2") }), { raw: raw("[redacted]") });
});

test("a value is redacted when the field beside it names a secret", () => {
  const shapes = (value) => ({
    entries: [["user", "ann"], ["password", value]],
    variables: [{ name: "DB_PASSWORD", value }, { name: "PORT", value: "80" }],
    tag: { key: "api-key", value },
    invalid: [{ value, path: "password" }, { value, param: "pwd" }, { field: "cvv", value }, {
      property: "otp",
      value,
    }],
    patch: { op: "replace", path: "/user/password", value },
    required: ["password", "email"],
    count: { name: "inputTokens", value: 7 },
  });
  assert.deepEqual(written(shapes("hunter")), shapes("[redacted]"));
  assert.deepEqual(written(shapes("hunter"), { redact: false }), shapes("hunter"));
});

test("a metric keeps its value, whatever its name", () => {
  const { telemetry, events } = recording();
  telemetry.metric("expired.token", 3);
  assert.equal(events[0].value, 3);
});

test("links keep their ids, and no secret", () => {
  const { telemetry, events } = recording({ redact: { keys: ["traceId"] } });
  telemetry.emit({ kind: "custom", links: [{ traceId: "a", spanId: "b", token: "hunter2" }] });
  assert.deepEqual(events[0].links, [{ traceId: "a", spanId: "b", token: "[redacted]" }]);
});

test("users' keys are found inside strings too", () => {
  const texts = (value) => [`?home_address=${value}&n=1`, JSON.stringify({ homeAddress: value })];
  assert.deepEqual(written(texts("x"), { redact: { keys: ["homeAddress"] } }), texts("[redacted]"));
});

test("a secret that lies across the string limit does not show in part", () => {
  for (let before = 8150; before < 8200; before += 7) {
    const { text } = written({
      text: `${"x ".repeat(5000).slice(0, before)} postgres://ann:${S}@db ${"y".repeat(5000)}`,
    });
    assert.doesNotMatch(text, /ann|Zq/);
  }
  // Redacting the first secret pulls the end of what was read, and half of the second one, into view.
  const { text } = written({ text: `token=${"x".repeat(9180)} postgres://ann:${S}@db` });
  assert.doesNotMatch(text, /ann|Zq/);
});

test("users' keys and patterns add to the rules", () => {
  const redact = { keys: ["homeAddress"], patterns: [/\d{3}-\d{4}/] };
  assert.deepEqual(written({ HOME_ADDRESS: "x", note: "555-1234 or 555-9876", token: "t" }, { redact }), {
    HOME_ADDRESS: "[redacted]",
    note: "[redacted] or [redacted]",
    token: "[redacted]",
  });
});

test("users' rules leave the record's own fields and ids alone", () => {
  const { telemetry, events } = recording({ redact: { keys: ["name", "status", "traceId"], patterns: [/\d{4}/] } });
  telemetry.emit({
    kind: "span",
    traceId: "1234",
    name: "n",
    status: "error",
    exception: new Error("m"),
    attrs: { name: "Ann" },
  });
  telemetry.emit({ kind: "signup", name: "Ann" });
  const [span, signup] = events;
  assert.deepEqual([span.traceId, span.name, span.status, span.exception.name], ["1234", "n", "error", "Error"]);
  assert.match(span.timestamp, /^\d{4}-/);
  assert.deepEqual([span.attrs.name, signup.name], ["[redacted]", "[redacted]"]);
});

test("redact: false turns it all off", () => {
  const attrs = { password: "x", text: `Bearer ${S}` };
  assert.deepEqual(written(attrs, { redact: false }), attrs);
});

test("long runs of a pattern's own prefix are worked through", () => {
  const prefixes = [
    "eyJ",
    "://",
    "Bearer ",
    "a=",
    "token='",
    "sk-",
    "-----BEGIN ",
    "/services/T1/",
    "a-",
    "://a:",
    "--a ",
    "a: ",
    "</a><a ",
    "curl --",
    "cookie:",
    '{"',
    "{'a",
    "token:[",
    '[["a",',
    "\nparams: ",
    "cookie:\\",
    "%25",
    "&amp;quot;",
    "\\",
  ];
  for (const prefix of prefixes) assert.ok(written({ text: prefix.repeat(1_000_000) }).text.length <= 8192);
});

const HEADER_DATA = (value) => ({
  raw: `GET / HTTP/1.1\r\nCookie: sid=${value}\r\nX-Auth-Token: ${value}\r\nAccept: kept\r\n\r\n`,
  env: `a=1\npwd=${value}`,
  parameter: { Name: "DB_PASSWORD", Value: value },
  lines: `first\nBearer 9${value}\n\teyJabcdef.${value}`,
  headers: [{ name: "Authorization", value }, { value: `{${value}}`, key: "api-key" }, {
    name: "Accept",
    value: "kept",
  }],
  rawHeaders: ["Accept", "kept", "Cookie", value, "X-Auth-Token", value],
  entries: [["password", value], ["user", "kept"], ["pwd", `a"${value}`]],
  credentials: { user: value, nested: [{ a: "}]" }, value] },
  "set-cookie": [value, value],
  after: "kept",
});

test("data that was turned into text is redacted as the data is", () => {
  const data = HEADER_DATA("hunter");
  const forms = [JSON.stringify(data), JSON.stringify(data, null, 2), JSON.stringify(JSON.stringify(data))];
  const inUrl = encodeURIComponent(forms[0]);
  const escaped = [inUrl, encodeURIComponent(inUrl), encodeURI(forms[1]), forms[1].replaceAll('"', "&quot;")];
  for (const form of escaped) assert.doesNotMatch(written({ form }).form, /hunter/);
  for (const form of [data, ...forms, inspect(data, { depth: 9 })]) {
    const text = JSON.stringify(written({ form }));
    assert.doesNotMatch(text, /hunter/);
    assert.equal(text.match(/kept/g).length, 5, text);
  }
  for (let length = 0; length < forms[0].length; length += 3) {
    const { text } = written({ text: `call failed: ${forms[0].slice(0, length)}` });
    // A value whose name comes after it is known only once that name is there.
    assert.doesNotMatch(text.replace("{hunter", ""), /hunter/);
  }
});

test("the values of a failed query stay out of its message, its stack, and a text that repeats either", () => {
  const { telemetry, events } = recording();
  const sql = 'Failed query: insert into "users" values ($1, $2)';
  const error = new Error(`${sql}\nparams: a@b.test,two\n    at hunter2`, { cause: new Error("duplicate key") });
  telemetry.captureException(error);
  telemetry.captureException(new Error(`Could not save: ${error.message}`, { cause: error }));
  const plain = new Error(`${sql}\nparams: a@b.test,hunter2`);
  for (const text of [plain.message, plain.stack, JSON.stringify({ error: plain.message })]) {
    telemetry.log("warn", text);
  }
  assert.doesNotMatch(JSON.stringify(events), /a@b|hunter2/);
  assert.equal(events[0].message, `${sql}\nparams: [redacted]`);
  assert.equal(events[0].exception.cause.message, "duplicate key");
  assert.match(events[0].exception.stack, /redaction\.test\.js/);
  assert.deepEqual(written(["request\nparams: id=1"]), ["request\nparams: id=1"]);
});

test("an error that repeats Knex's as text keeps its reason and none of its values", () => {
  for (
    const [message, expected] of [
      ["update `u` set `pw` = 'hush' where `id` = 7 - Lock wait", "update `u` set `pw` = ? where `id` = ? - Lock wait"],
      ['value "47114711471" is out of range for type integer', "value [redacted] is out of range for type integer"],
      ["update `left-pad` to 1.2 - 'latest'", "update `left-pad` to 1.2 - 'latest'"],
    ]
  ) {
    const { error } = written({ error: new Error(`save failed: Error: ${message}`) });
    assert.equal(error.message, `save failed: Error: ${expected}`);
  }
});

test("the row that Postgres or SQL Server quotes stays out of an error", () => {
  const { telemetry, events } = recording();
  telemetry.captureException({ error: { code: "23505", details: "Key (email)=(a@b.test) already exists." } });
  telemetry.captureException(new Error("Failing row contains (1, a@b.test)."));
  telemetry.captureException(new Error("Cannot insert duplicate key. The duplicate key value is (a@b.test)."));
  assert.doesNotMatch(JSON.stringify(events), /a@b/);
  assert.match(events[0].exception.message, /23505.*Key \(email\)/);
});

test("the text that JSON.parse quotes stays out of its error", () => {
  assert.throws(() => JSON.parse('{"pin":"hush","n":NaN}'), (error) => {
    const described = written({ error }).error;
    assert.equal(described.name, "SyntaxError");
    assert.doesNotMatch(described.message + described.stack, /ush"/);
    return true;
  });
});

test("a line has the same bytes with and without shortcuts", () => {
  const rules = { redact: true, errorDetail: true, isOwnField };
  const [quick, plain] = [createSerializer({ ...rules, ...SHORTCUTS }), createSerializer(rules)];
  const samples = [...SECRET_TEXTS.map(([text]) => text), ...ORDINARY_TEXTS, "/api/interactions/1/abc"];
  const pieces = samples.flatMap((text) => text.split(/(?<=[\s/:=])/));
  let seed = 7;
  const random = (below) => (seed = seed * 48271 % 2147483647) % below;
  const mixes = Array.from({ length: 20_000 }, () => {
    const sample = samples[random(samples.length)];
    const part = sample.slice(random(4), sample.length - random(30)) + pieces[random(pieces.length)];
    if (random(3) === 0) return part.replace(/\d/g, () => random(10));
    return random(2) ? part : part.toLowerCase().replace(/["'`\\]/g, "");
  });
  for (const text of [...samples, ...mixes]) {
    const head = { kind: "custom", traceId: text, timestamp: "2026-01-01T00:00:00.000Z" };
    const line = quick(head, { text });
    assert.equal(line, plain(head, { text }));
    assert.equal(JSON.parse(line).text, applyRules(text));
  }
});
