import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createTelemetrySync } from "@x/agent-telemetry";
import { captureConsole } from "../support/console.js";
import { readLog, readLogText, tempDir } from "../support/files.js";
import { waitFor } from "../support/waiting.js";

function setUp(config) {
  const logDir = config?.logDir ?? join(tempDir(), "deep", "logs");
  const telemetry = createTelemetrySync({ logDir, ...config });
  /** Logs the messages and flushes, which the file sink does before it returns. */
  const write = (...messages) => {
    for (const message of messages) telemetry.log("info", String(message));
    telemetry.flush();
  };
  const messages = () => readLog(logDir).map((record) => record.message);
  return { logDir, path: join(logDir, "telemetry.jsonl"), telemetry, write, messages };
}

const numbers = (count) => Array.from({ length: count }, (_, i) => String(i));
const logFiles = (dir) => fs.readdirSync(dir).filter((name) => name.startsWith("telemetry")).sort();

test("a record reaches the disk without a flush", async () => {
  const { telemetry, messages } = setUp();
  telemetry.log("info", "héllo");
  await waitFor(() => messages().length > 0);
  assert.deepEqual(messages(), ["héllo"]);
});

test("code that never yields still gets its records written", () => {
  const { telemetry, messages } = setUp();
  telemetry.log("info", "first");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 110);
  telemetry.log("info", "second");
  assert.deepEqual(messages(), ["first", "second"]);
});

test("while telemetry is disabled, nothing appears", async () => {
  const { logDir, telemetry, write } = setUp({ isEnabled: () => false });
  write("a");
  await telemetry.close();
  assert.equal(fs.existsSync(logDir), false);
});

test("files rotate between lines, within their size, and keep their order", () => {
  const { logDir, write, messages } = setUp({ maxSize: 1000, maxBackups: 100 });
  write(...numbers(200));
  assert.deepEqual(messages(), numbers(200));
  assert.ok(logFiles(logDir).length > 20);
  for (const name of logFiles(logDir)) assert.ok(fs.statSync(join(logDir, name)).size <= 1000);
});

test("a maxSize of 0 or Infinity never rotates", () => {
  for (const maxSize of [0, Infinity]) {
    const { write, messages } = setUp({ maxSize, maxBackups: 0 });
    for (const number of numbers(5)) write(number);
    assert.deepEqual(messages(), numbers(5));
  }
});

test("a line longer than maxSize is kept", () => {
  const { write, messages } = setUp({ maxSize: 10 });
  write("a", "b");
  assert.deepEqual(messages(), ["a", "b"]);
});

test("ten restarts leave three backups, and other files alone", () => {
  const logDir = tempDir();
  const others = ["notes.txt", "telemetry.jsonl.bak", ".gitignore"];
  for (const name of others) fs.writeFileSync(join(logDir, name), "mine");
  for (const run of numbers(10)) setUp({ logDir, maxSize: 200 }).write(run);
  assert.deepEqual(logFiles(logDir), ["", ".1", ".2", ".3", ".bak"].map((end) => `telemetry.jsonl${end}`));
  assert.deepEqual(readLog(logDir).map((record) => record.message), ["6", "7", "8", "9"]);
  for (const name of others) assert.equal(fs.readFileSync(join(logDir, name), "utf8"), "mine");
});

test("maxBackups: 0 keeps none", () => {
  const { logDir, write, messages } = setUp({ maxSize: 200, maxBackups: 0 });
  write(...numbers(5));
  assert.deepEqual([logFiles(logDir), messages()], [["telemetry.jsonl"], ["4"]]);
});

test("writing goes on after the folder is deleted, or the file replaced", () => {
  const { logDir, path, write, messages } = setUp();
  write("a");
  fs.rmSync(logDir, { recursive: true });
  write("b");
  assert.deepEqual(messages(), ["b"]);
  assert.ok(fs.existsSync(join(logDir, ".gitignore")));
  fs.writeFileSync(`${path}.new`, "");
  fs.renameSync(`${path}.new`, path);
  write("c");
  assert.deepEqual(messages(), ["c"]);
});

test("a torn last line does not spoil the next record", () => {
  const { logDir, path, write } = setUp();
  write("a");
  fs.appendFileSync(path, '{"kind":"lo');
  write("b");
  const lines = readLogText(logDir).split("\n");
  assert.deepEqual([lines[1], JSON.parse(lines[2]).message, lines.length], ['{"kind":"lo', "b", 4]);
});

test("a held lock only delays rotation, and a stale one is cleared", () => {
  const { logDir, path, write, messages } = setUp({ maxSize: 200 });
  write("a");
  fs.writeFileSync(`${path}.lock`, "");
  write("b");
  assert.deepEqual(logFiles(logDir), ["telemetry.jsonl", "telemetry.jsonl.lock"]);
  fs.utimesSync(`${path}.lock`, 1, 1);
  write("c");
  write("d");
  assert.deepEqual(logFiles(logDir), ["telemetry.jsonl", "telemetry.jsonl.1"]);
  assert.deepEqual(messages(), ["a", "b", "c", "d"]);
});

test("a log directory that is a file gives one warning, then console lines, until it is mended", () => {
  const logDir = join(tempDir(), "logs");
  fs.writeFileSync(logDir, "");
  const { write, messages } = setUp({ logDir, prefix: "P" });
  const printed = captureConsole(() => ["a", "b"].forEach((message) => write(message)));
  const records = printed.map(({ value }) => JSON.parse(value.replace(/^P /, "")));
  assert.deepEqual(records.map((record) => record.code ?? record.message), ["file_unwritable", "a", "b"]);
  assert.ok(records[0].message.includes(logDir));
  fs.rmSync(logDir);
  write("c");
  assert.deepEqual(messages(), ["c"]);
});

test("a full disk gives one warning, counts the loss, and is reported in the file afterwards", () => {
  const { logDir, path, telemetry, write } = setUp({ logDir: tempDir() });
  fs.symlinkSync("/dev/full", path);
  const printed = captureConsole(() => [["a", "b"], ["c"]].forEach((messages) => write(...messages)));
  assert.equal(printed.length, 1);
  assert.match(printed[0].value, /file_unwritable/);
  assert.equal(telemetry.stats().dropped, 3);
  fs.unlinkSync(path);
  write("d");
  assert.deepEqual(readLog(logDir).map((record) => record.count ?? record.message), ["d", 3]);
});
