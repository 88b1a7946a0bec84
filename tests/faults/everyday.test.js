// An unmodified app under `run --auto`, on a real PostgreSQL: each fault is named once, and the fixes are seen.

import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import pg from "pg";
import { startPostgres } from "../support/databases.js";
import { readLogText, tempDir } from "../support/files.js";
import { CLI, cli, start } from "../support/processes.js";
import { BINARIES, ROOT } from "../support/runtimes.js";
import { waitFor } from "../support/waiting.js";

const SOURCE = readFileSync(new URL("shop/server.js", import.meta.url), "utf8");
const SCHEMA = `create table users (email text unique);
  create table orders as select generate_series(1, 122) as id;
  create table items as select id as order_id, 'pen' as name from orders;
  create table stock as select 1 as id, 5 as amount`;

const cwd = tempDir();
const ask = (...args) => cli(args, { cwd });
const askJson = async (...args) => JSON.parse((await ask(...args, "--json")).stdout);
const logged = (text, times = 1) => waitFor(() => readLogText(join(cwd, "logs")).split(text).length > times, 30_000);
let postgres, admin, app;

before(async () => {
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(join(ROOT, "tests/node_modules/express"), join(cwd, "node_modules/express"));
  symlinkSync(join(import.meta.dirname, "node_modules/pg"), join(cwd, "node_modules/pg"));
  writeFileSync(join(cwd, "package.json"), '{ "name": "shop", "type": "module" }');
  postgres = await startPostgres();
  admin = new pg.Client(postgres.url);
  await admin.connect();
  await admin.query(SCHEMA);
});

after(async () => {
  await app?.stop();
  await admin?.end();
  await postgres?.stop();
});

function launch(source) {
  writeFileSync(join(cwd, "server.js"), source);
  const env = { DATABASE_URL: postgres.url };
  return app = start([...CLI, "run", "--auto", "--", BINARIES.node24, "server.js"], { cwd, env, timeout: 200_000 });
}

/** Resolves to a function that sends a request, and resolves to its status. */
async function serve(source) {
  const [, port] = await launch(source).printed(/listening on (\d+)/, 60_000);
  return async (path, body) => {
    const text = typeof body === "string" ? body : JSON.stringify(body);
    const post = body && { method: "POST", body: text, headers: { "content-type": "application/json" } };
    const response = await fetch(`http://127.0.0.1:${port}${path}`, post);
    await response.arrayBuffer();
    return response.status;
  };
}

/** The number of the line that ends with a comment. */
const lineOf = (comment, source = SOURCE) => source.split("\n").findIndex((line) => line.endsWith(`// ${comment}`)) + 1;
const briefly = (findings) => findings.map(({ type, site }) => `${type} ${site?.replace(/:\d+$/, "")}`).sort();
const expected = (faults, source) =>
  faults.map(([type, comment]) => `${type} ${comment && `server.js:${lineOf(comment, source)}`}`).sort();

const FAULTS = [
  ["crash", "crashes", /the process died: TypeError.*sendReceipt.*POST \/checkout/],
  ["failure", "thrown", /TypeError.*GET \/cart/],
  ["failure", "printed", /Invalid URL.*GET \/profile/],
  ["failure", "silent", /42703.*"select totl from orders".*GET \/stats/],
  ["failure", "bare 500", /GET \/export failed: HTTP 500.*export failed/],
  ["hung", "never answers", /GET \/forgetful.*no query or call/],
  ["hung", "locked", /POST \/stock.*waiting for .*stock/],
  ["hung", "leaks", /GET \/leaky.*no connection is free/],
  ["blocked", "blocks", /\(burn\).*makes GET \/hash slow/],
  ["rejected", "refuses", /POST \/coupons.*422.*Code is required/],
  ["not_found", undefined, /GET \/ordres has no route; did you mean GET \/orders\?/],
  ["n+1", "n+1", /122 times.*"select name from items where order_id = \?"/],
  ["slow", "slow query", /GET \/report.*pg_sleep\(\?\)/],
];
let send;

test("healthy traffic raises nothing, with its failed logins, wrong forms and scanners", async () => {
  send = await serve(SOURCE);
  const requests = [
    [401, "/login", { password: "wrong" }],
    [401, "/login", { password: "wrong" }],
    [401, "/account"],
    [400, "/users", {}],
    [400, "/users", "{ no json"],
    [201, "/users", { email: "ann@example.test" }],
    [409, "/users", { email: "ann@example.test" }],
    ...["/favicon.ico", "/.env", "/wp-login.php", "/admin", "/app.js.map", "/login"].map((path) => [404, path]),
    [200, "/health"],
  ];
  for (const [status, ...request] of requests) assert.equal(await send(...request), status, request[0]);
  await logged('"/health"');
  const { code, stdout } = await ask("check");
  assert.deepEqual([code, stdout], [0, "No findings.\n"]);
});

test("one summary names every fault once, with its line and that line's code", async () => {
  await admin.query("begin; update stock set amount = 0");
  await send("/leaky");
  const hanging = [["/forgetful"], ["/leaky"], ["/stock", {}]].map((request) => send(...request).catch(() => {}));
  for (const path of ["/orders", "/report", "/cart", "/profile", "/stats", "/export", "/ordres", "/hash"]) {
    await send(path);
  }
  for (const code of ["A", "B"]) await send("/coupons", { code });
  await logged('"http.pending"', 3);
  await logged('"process.blocked"');
  await send("/checkout", {});
  assert.equal((await app.ended).code, 1);
  await Promise.all(hanging);
  await admin.query("rollback");

  const { stdout } = await ask("summary");
  const { findings } = await askJson("summary");
  assert.deepEqual(briefly(findings), expected(FAULTS), stdout);
  assert.equal(findings[0].type, "crash");
  assert.ok(stdout.length <= 8000);
  for (const [, comment, title] of FAULTS) {
    assert.ok(findings.some((finding) => title.test(finding.title) && finding.state === "open"), `${title}\n${stdout}`);
    if (comment) {
      assert.ok(stdout.includes(`> ${SOURCE.split("\n")[lineOf(comment) - 1].trim()}\n`), `${comment}\n${stdout}`);
    }
  }
  for (const comment of ["calls the helper", "calls the wrapper"]) {
    assert.match(stdout, new RegExp(`called at server.js:${lineOf(comment)}:\\d+\\n +> .*${comment}`));
  }
  const { stdout: queries } = await ask("search", "totl", "--kind", "db.query");
  assert.match(queries, new RegExp(`called at server.js:${lineOf("calls the wrapper")}:`));
  assert.equal((await ask("check")).code, 3);
});

test("a start that fails is a crash, and mends nothing", async () => {
  const broken = `${SOURCE}\nconst = 1; // typo`;
  assert.equal((await launch(broken).ended).code, 1);
  const changes = await askJson("diff");
  assert.deepEqual(briefly(changes.new), expected([["crash", "typo"]], broken));
  assert.match(changes.new[0].title, /^the app could not start: SyntaxError/);
  assert.deepEqual(briefly(changes.untried), expected(FAULTS));
});

test("after an edit, a restart and the same requests, diff says what is gone, still there, new and untried", async () => {
  const edited = `${"// Every line moves.\n".repeat(7)}${SOURCE}`
    .replace(/ {2}for \(const order of orders\) \{\n.*\n {2}\}/, '  await pool.query("select * from items");')
    .replace("order.customer.email", "order.customer?.email")
    .replace("req.body.Code", "req.body.code")
    .replace("res.json({ ok: true }));", "res.json({ ok: yes })); // new bug");
  send = await serve(edited);
  await send("/checkout", {});
  await send("/coupons", { code: "A" });
  for (const path of ["/orders", "/cart", "/stats", "/health"]) await send(path);
  await logged("yes is not defined");
  await logged('"path":"/health"', 2);

  const changes = await askJson("diff");
  const { stdout } = await ask("diff");
  assert.deepEqual(briefly(changes.new), expected([["failure", "new bug"]], edited), stdout);
  assert.deepEqual(briefly(changes.still), expected([["failure", "thrown"], ["failure", "silent"]], edited), stdout);
  assert.deepEqual(changes.gone.map(({ type }) => type), ["crash", "crash", "rejected", "not_found", "n+1"], stdout);
  assert.equal(changes.untried.length, 7);
  const orders = changes.routes.find(({ name }) => name === "GET /orders");
  assert.deepEqual([orders.before.queries, orders.after.queries], [123, 2]);
  assert.match(stdout, /^GET \/orders .*queries a request 123 → 2$/m);
  assert.ok(stdout.includes("// thrown") && !stdout.includes("// bare 500"), "a line of the old source shows no code");
});

test("check forgets what came before a mark, and fails again at the next fault", async () => {
  assert.equal((await askJson("mark", "round", "two")).label, "round two");
  assert.equal((await ask("check")).code, 0);
  await send("/export");
  await logged('"path":"/export"', 2);
  const { code, stdout } = await ask("check");
  assert.equal(code, 3);
  assert.match(stdout, /^Check failed: 1 finding since the mark "round two".*export failed/s);
});
