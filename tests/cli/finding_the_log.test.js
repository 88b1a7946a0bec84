// Logs as people keep and save them: the clean file's answer, or a note that names the cause.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { mkdirSync, readdirSync, readFileSync, readlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { createTelemetrySync } from "@x/agent-telemetry";
import { summarize } from "@x/agent-telemetry/query";
import { attempt } from "../../src/core/attempt.ts";
import { follow } from "../../src/query/files/follow.ts";
import { tempDir } from "../support/files.js";
import { cli, run } from "../support/processes.js";
import { BINARIES, ROOT } from "../support/runtimes.js";

const SAMPLE = readFileSync(join(ROOT, "tests/samples/v1/log/telemetry.jsonl"), "utf8");

function project(files) {
  const root = tempDir();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  return root;
}

const withLog = (content) => project({ "logs/telemetry.jsonl": content });
const printed = async (cwd) => {
  const { stdout, stderr } = await cli(["summary"], { cwd });
  return stdout + stderr;
};

test("a workspace's log is found from its root, from below it and from beside it", async () => {
  const root = project({
    "package.json": "{}",
    "backend/logs/telemetry.jsonl": SAMPLE,
    "backend/src/a.js": "",
    "apps/web/logs/telemetry.jsonl": SAMPLE,
    "docs/a.md": "",
    "node_modules/a/logs/telemetry.jsonl": SAMPLE,
  });
  utimesSync(join(root, "apps/web/logs/telemetry.jsonl"), 1, 1);
  const [atRoot, below, beside] = await Promise.all([".", "backend/src", "docs"].map((at) => printed(join(root, at))));
  for (const answer of [atRoot, below, beside]) assert.match(answer, /^17 events/);
  assert.match(atRoot, /Read from "backend\/logs"\. There are logs in "apps\/web\/logs" too/);
  assert.match(below, /Read from "\.\.\/logs"\./);
  assert.match(beside, /Read from "\.\.\/backend\/logs"/);
});

test("numbers saved as text, and CR line ends, give the clean file's answer", async () => {
  const answer = (content) => summarize({ from: join(withLog(content), "logs") });
  const asText = SAMPLE.replace(/":(\d[\d.]*)(?=[,}])/g, '":"$1"');
  assert.notEqual(asText, SAMPLE);
  for (const content of [asText, SAMPLE.replaceAll("\n", "\r")]) {
    assert.deepEqual(await answer(content), await answer(SAMPLE));
  }
});

test("times as counts since 1970 give the clean file's answer, and those in doubt are named", async () => {
  const answer = (content) => summarize({ from: join(withLog(content), "logs") });
  const withTimes = (write) => SAMPLE.replace(/(?<="timestamp":)"([^"]+)"/g, (_, time) => JSON.stringify(write(time)));
  for (const write of [Date.parse, (time) => Date.parse(time) / 1000, (time) => `${Date.parse(time)}000000`]) {
    assert.deepEqual(await answer(withTimes(write)), await answer(SAMPLE));
  }
  assert.match(await printed(withLog(withTimes((time) => time.slice(0, -1)))), /without a zone, which are read as UTC/);
  assert.match(await printed(withLog(withTimes(() => "01/03/2026 12:00"))), /no ISO date \("01\/03\/2026 12:00"\)/);
});

test("a code page and a decimal comma are named", async () => {
  assert.match(await printed(withLog(Buffer.from(SAMPLE.replace("Records", "Café"), "latin1"))), /is not all UTF-8/);
  const withComma = SAMPLE.replace(/"duration_ms":[\d.]+/, '"duration_ms":"1,5"');
  assert.match(await printed(withLog(withComma)), /text where a number belongs \("duration_ms":"1,5"\)/);
});

test("on Deno, reading needs leave for the log alone, and a missing permission is named", async () => {
  const options = { cwd: withLog(SAMPLE), env: { DENO_NO_PACKAGE_JSON: "1" } };
  const deno = (flag, ...args) =>
    run([BINARIES.deno, "run", "--config", join(ROOT, "deno.json"), flag, join(ROOT, "cli.ts"), ...args], options);
  const summary = await deno("--allow-read=logs", "summary");
  assert.match(summary.stdout, /^17 events/, summary.stderr);
  for (const [flag, command, needed] of [["-R", "view", "--allow-net"], ["-N", "summary", "--allow-read"]]) {
    const { code, stderr } = await deno(flag, command);
    assert.equal(code, 1);
    assert.ok(stderr.includes(needed), stderr);
    assert.doesNotMatch(stderr, /\n\s+at /);
  }
});

test("on Deno, a summary downloads no package", async () => {
  const [cwd, cache] = [withLog(SAMPLE), tempDir()];
  const command = [BINARIES.deno, "run", "-A", "--cached-only", "--config", join(ROOT, "deno.json")];
  const env = { DENO_NO_PACKAGE_JSON: "1", DENO_DIR: cache };
  const { stdout, stderr } = await run([...command, join(ROOT, "cli.ts"), "summary"], { cwd, env });
  assert.match(stdout, /^17 events/, stderr);
});

test("as on Windows, following holds no file between two looks, and still reads through rotation", async () => {
  const logDir = tempDir();
  const telemetry = createTelemetrySync({ logDir, maxSize: 400, maxBackups: 20 });
  const isHeld = () =>
    readdirSync("/proc/self/fd").some((fd) => attempt(() => readlinkSync(`/proc/self/fd/${fd}`))?.startsWith(logDir));
  const sent = Array.from({ length: 12 }, (_, i) => `line ${i}`);
  const seen = [];
  let wasHeld = false;
  const write = (from) =>
    setTimeout(() => {
      wasHeld ||= isHeld();
      for (const message of sent.slice(from, from + 4)) telemetry.log("info", message);
      telemetry.flush();
    });
  for await (const batch of follow([logDir], () => write(0), false)) {
    seen.push(...batch.map(({ message }) => message));
    if (seen.length >= sent.length) break;
    if (batch.length > 0 && seen.length % 4 === 0) write(seen.length);
  }
  assert.deepEqual([seen, wasHeld], [sent, false]);
});
