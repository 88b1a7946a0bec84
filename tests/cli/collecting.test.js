import assert from "node:assert/strict";
import { appendFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { fileSink } from "@x/agent-telemetry";
import { readLog, tempDir } from "../support/files.js";
import { folderOf, logOf } from "../support/logs.js";
import { CLI, cli, run, start } from "../support/processes.js";
import { BINARIES, ROOT, RUNTIMES } from "../support/runtimes.js";
import { toLines } from "../support/traffic.js";

const numbered = (value) => ({ kind: "metric", traceId: "t", name: "n", value });
const line = (value) => `[TEL] ${JSON.stringify(numbered(value))}`;
const valuesIn = (cwd) => readLog(join(cwd, "logs")).map(({ value }) => value).sort();
const shell = (script) => ["run", "--", "sh", "-c", script];

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  const command = [...runtime, join(ROOT, "cli.ts")];

  test(`run passes input, output and the exit code through, and keeps the last line, on ${name}`, async () => {
    const cwd = tempDir();
    const script = `cat; echo '${line(1)}' >&2; printf '%s' '${line(2)}'; exit 7`;
    const { code, stdout, stderr } = await run([...command, ...shell(script)], { cwd, input: "typed\n" });
    assert.deepEqual([code, stdout, stderr], [7, `typed\n${line(2)}`, `${line(1)}\n`]);
    assert.deepEqual(valuesIn(cwd), [1, 2]);
  });

  test(`run forwards a signal, and collects what the program then says, on ${name}`, async () => {
    const cwd = tempDir();
    const script = `process.on("SIGTERM", () => { console.log('${line(1)}'); process.exit(5); });
      console.log("ready"); setTimeout(() => {}, 30000);`;
    const running = start([...command, "run", "--", BINARIES.node24, "-e", script], { cwd });
    await running.printed(/ready/);
    assert.equal((await running.stop("SIGTERM")).code, 5);
    assert.deepEqual(valuesIn(cwd), [1]);
  });

  test(`run does not repeat a signal that went to the whole group, on ${name}`, async () => {
    const script = `process.once("SIGTERM", () => {
        console.log("closing");
        setTimeout(() => console.log("waited"), 500);
      });
      process.on("SIGHUP", () => process.exit(5));
      console.log("ready"); setTimeout(() => {}, 30000);`;
    const running = start([...command, "run", "--", BINARIES.node24, "-e", script], { cwd: tempDir(), group: true });
    await running.printed(/ready/);
    running.stop("SIGTERM");
    await running.printed(/waited/);
    running.child.kill("SIGHUP");
    assert.equal((await running.ended).code, 5);
  });
}

test("run dies of the signal that its program died of, and names a program that is not there", async () => {
  assert.equal((await cli(shell("kill -TERM $$"), { cwd: tempDir() })).signal, "SIGTERM");
  const { code, stderr } = await cli(["run", "--", "no-such-program"], { cwd: tempDir() });
  assert.equal(code, 1);
  assert.match(stderr, /no such program/);
});

test("run does not wait for a process that its program left behind", async () => {
  const cwd = tempDir();
  const running = start([...CLI, ...shell(`sleep 100 & printf '%s' '${line(1)}'`)], { cwd, group: true });
  const { code } = await running.ended;
  process.kill(-running.child.pid);
  assert.deepEqual([code, valuesIn(cwd)], [0, [1]]);
});

test("collect writes the records in its input, and fails when it can't", async () => {
  const cwd = tempDir();
  const input = `hello\napi-1 | ${line(1)}\n${line(2)}`;
  assert.match((await cli(["collect"], { cwd, input })).stderr, /wrote 2 records.*Skipped 1 line/);
  assert.deepEqual(valuesIn(cwd), [1, 2]);
  const { code, stderr } = await cli(["collect", "--log-dir", logOf("")], { input });
  assert.equal(code, 1);
  assert.match(stderr, /Can't write/);
});

test("a frame in wrangler's bundle is stored as its source's", async () => {
  const map = { version: 3, sources: ["../../../src/index.ts"], names: [], mappings: ";AAIE" };
  const cwd = folderOf({ ".wrangler/tmp/dev-a1/index.js.map": JSON.stringify(map) });
  const stackAt = (place) => `Error: x\n    at pay (${pathToFileURL(cwd)}/${place})\n    at other (index.js:1:1)`;
  const record = { ...numbered(1), exception: { name: "Error", stack: stackAt(".wrangler/tmp/dev-a1/index.js:2:1") } };
  await cli(["collect"], { cwd, input: toLines([record]) });
  assert.equal(readLog(join(cwd, "logs"))[0].exception.stack, stackAt("src/index.ts:5:3"));
});

test("tail waits for the folder, and follows rotation without losing or repeating a record", async () => {
  const logDir = join(tempDir(), "logs");
  const tail = start([...CLI, "tail", "--from", logDir, "--json", "--limit", "60"]);
  await tail.printed(/waiting/);
  const sink = fileSink({ logDir, maxSize: 400, maxBackups: 5 });
  const values = Array.from({ length: 60 }, (_, value) => value);
  for (const value of values) {
    sink.write(JSON.stringify(numbered(value)));
    if (value % 20 < 19) continue;
    await sink.flush();
    await tail.printed(new RegExp(`"value":${value}}`));
  }
  const { code, stdout } = await tail.ended;
  assert.deepEqual([code, stdout], [0, toLines(values.map(numbered))]);
});

test("tail of a file shows only new matches, through a half-written line and a rename", async () => {
  const file = logOf([numbered(0)]);
  const tail = start([...CLI, "tail", "--from", file, "--kind", "metric", "--limit", "3"]);
  await tail.printed(/waiting/);
  appendFileSync(file, `${line(1)}\n{"kind":"log","traceId":"t"}\n${line(2).slice(0, 20)}`);
  await tail.printed(/= 1/);
  appendFileSync(file, `${line(2).slice(20)}\n`);
  renameSync(file, `${file}.1`);
  writeFileSync(file, `${line(3)}\n`);
  assert.deepEqual((await tail.ended).stdout.match(/= \d/g), ["= 1", "= 2", "= 3"]);
});
