import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readLog, tempDir } from "../support/files.js";
import { CLI, cli, run, start } from "../support/processes.js";
import { BINARIES, ROOT, RUNTIMES } from "../support/runtimes.js";
import { freePort } from "../support/servers.js";
import { sleep, waitFor } from "../support/waiting.js";

/** A copy of an example outside the checkout, with its packages installed. */
function copyOf(example) {
  const cwd = tempDir();
  cpSync(join(ROOT, "examples", example), cwd, { recursive: true });
  cpSync(join(ROOT, "examples/package.json"), join(cwd, "package.json"));
  symlinkSync(join(ROOT, "tests/node_modules"), join(cwd, "node_modules"));
  return cwd;
}

const hasRequest = (cwd) => () => readLog(join(cwd, "logs")).some((record) => record.kind === "http.request");

test("the demo's trace names the faulty line, and its summary names every fault", async () => {
  const args = ["run", "-A", "--config", join(ROOT, "deno.json"), join(ROOT, "examples/demo/main.ts")];
  const { code, stdout, stderr } = await run([BINARIES.deno, ...args], {
    cwd: tempDir(),
    env: { DENO_NO_PACKAGE_JSON: "1" },
  });
  assert.equal(code, 0, stderr);
  const [trace, summary] = stdout.split("$ agent-telemetry").slice(-2);
  const source = readFileSync(join(ROOT, "examples/demo/shop.ts"), "utf8").split("\n");
  const faultyLine = `shop.ts:${source.findIndex((line) => line.includes("coupon.percent")) + 1}`;
  for (const text of ["POST /checkout", "route=/stock/:id", "coupons", "TypeError", faultyLine]) {
    assert.ok(trace.includes(text), `${text} in ${trace}`);
  }
  for (const text of [faultyLine, "FROM reviews", "countShelves", "/rates", "newsletter", "crash"]) {
    assert.ok(summary.includes(text), `${text} in ${summary}`);
  }
});

test("the Node app writes a trace that the command reads", async () => {
  const cwd = copyOf("node");
  const server = start([...RUNTIMES.node20, "server.js"], { cwd, env: { PORT: "0" } });
  try {
    const [url] = await server.printed(/http:\S+/);
    assert.equal((await fetch(`${url}/files/missing`)).status, 500);
    await waitFor(hasRequest(cwd));
    assert.match(
      (await cli(["trace", "last"], { cwd })).stdout,
      /route=\/files\/:name[^]*stat file[^]*ENOENT[^]*server\.js:\d+/,
    );
  } finally {
    await server.stop();
  }
});

test("the Deno Deploy app logs to the console there, and collect turns that into the file", async () => {
  const cwd = copyOf("deno-deploy");
  const address = `127.0.0.1:${await freePort()}`;
  const env = { DENO_DEPLOY: "true", DENO_SERVE_ADDRESS: `tcp:${address}` };
  const server = start([...RUNTIMES.deno, "main.ts"], { cwd, env });
  try {
    await server.printed(/Listening/);
    const response = await fetch(`http://${address}/`, { method: "POST", body: '{"name":"Deno"}' });
    assert.equal(await response.text(), "Hello, Deno");
    await server.printed(/http\.request.*\n/);
  } finally {
    await server.stop();
  }
  assert.equal(existsSync(join(cwd, "logs")), false);
  await cli(["collect"], { cwd, input: server.stdout });
  assert.match((await cli(["trace", "last"], { cwd })).stdout, /POST \/[^]*read body/);
});

test("run -- wrangler dev, one request, and trace last shows it; the log reloads nothing", async () => {
  const cwd = copyOf("worker");
  const wrangler = [join(cwd, "node_modules/.bin/wrangler"), "dev", "--ip=127.0.0.1", "--port=0", "--inspector-port=0"];
  const server = start([...CLI, "run", "--", ...wrangler], { cwd, group: true, env: { XDG_CONFIG_HOME: tempDir() } });
  try {
    const [, url] = await server.printed(/Ready on (http:\S+)/, 50_000);
    assert.equal((await (await fetch(`${url}/digest/abc`)).arrayBuffer()).byteLength, 32);
    await waitFor(hasRequest(cwd));
    assert.match((await cli(["trace", "last"], { cwd })).stdout, /route=\/digest\/:text[^]*hash[^]*hashed/);
    await sleep(500);
    assert.doesNotMatch(server.stdout, /Reloading/);
  } finally {
    await server.stop();
  }
});
