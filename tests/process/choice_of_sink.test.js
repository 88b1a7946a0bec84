import assert from "node:assert/strict";
import { chmodSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readLog } from "../support/files.js";
import { run } from "../support/processes.js";
import { BINARIES, DENO_FLAGS, RUNTIMES } from "../support/runtimes.js";
import { bundleWorker } from "../support/workerd.js";
import { projectWith } from "./script.js";

const TWO_LOGS = 'telemetry.log("info", "a"); await telemetry.flush(); telemetry.log("info", "b");';
const printed = (text) => text.split("\n").filter(Boolean).map((line) => JSON.parse(line.replace("[TEL] ", "")));
const messages = (records) => records.map((record) => record.code ?? record.message);

test("hosted platforms get the console, though their disks take writes", async () => {
  const platforms = {
    DENO_DEPLOY: "deno",
    DENO_DEPLOYMENT_ID: "deno",
    VERCEL: "node24",
    AWS_LAMBDA_FUNCTION_NAME: "node24",
  };
  for (const [variable, runtime] of Object.entries(platforms)) {
    const { cwd, logDir } = projectWith(TWO_LOGS);
    const { stdout, stderr } = await run([...RUNTIMES[runtime], "main.js"], { cwd, env: { [variable]: "1" } });
    assert.deepEqual([messages(printed(stdout)), stderr, existsSync(logDir)], [["a", "b"], "", false]);
  }
});

test("`vercel dev` gets the file, and AGENT_TELEMETRY_CONSOLE keeps standard output clean", async () => {
  const { cwd, logDir } = projectWith(TWO_LOGS);
  const runWith = (env) => run([...RUNTIMES.node24, "main.js"], { cwd, env: { VERCEL: "1", ...env } });
  const { stdout, stderr } = await runWith({ AGENT_TELEMETRY_CONSOLE: "stderr" });
  assert.deepEqual([stdout, messages(printed(stderr))], ["", ["a", "b"]]);
  await runWith({ VERCEL_ENV: "development" });
  assert.deepEqual(messages(readLog(logDir)), ["a", "b"]);
});

test("AGENT_TELEMETRY_DIR replaces the default directory, and logDir wins over it", async () => {
  for (const [config, folder] of [[{}, "from-env"], [{ logDir: "own" }, "own"]]) {
    const { cwd } = projectWith(`process.chdir(".."); ${TWO_LOGS}`, config);
    await run([...RUNTIMES.node24, "main.js"], { cwd, env: { AGENT_TELEMETRY_DIR: "from-env" } });
    assert.deepEqual(messages(readLog(join(cwd, folder))), ["a", "b"]);
  }
});

test("Deno is never asked for a permission that it has not granted", async () => {
  const outcomes = [
    { flags: [], console: ["a", "b"], warnings: [], file: [] },
    { flags: ["--allow-write"], console: ["a", "b"], warnings: ["file_unwritable"], file: [] },
    { flags: ["--allow-read=logs", "--allow-write=logs"], console: [], warnings: [], file: ["a", "b"] },
  ];
  for (const { flags, ...expected } of outcomes) {
    const { cwd, logDir } = projectWith(TWO_LOGS);
    // `script` gives Deno a terminal, without which it refuses instead of asking.
    const deno = [BINARIES.deno, "run", ...DENO_FLAGS, ...flags, "main.js"].join(" ");
    const { stdout } = await run(["script", "-qec", deno, "/dev/null"], { cwd, timeout: 20_000 });
    const all = messages(printed(stdout));
    const isWarning = (message) => message.length > 1;
    assert.deepEqual({
      console: all.filter((message) => !isWarning(message)),
      warnings: all.filter(isWarning),
      file: messages(readLog(logDir)),
    }, expected);
  }
});

test("a read-only directory gives one warning, then console lines", async () => {
  // Root may write anywhere, so the script gives that up first.
  const { cwd } = projectWith(`if (process.getuid() === 0) process.setuid(65534); ${TWO_LOGS}`);
  chmodSync(cwd, 0o555);
  const { code, stdout, stderr } = await run([...RUNTIMES.node24, "main.js"], { cwd });
  chmodSync(cwd, 0o755);
  assert.deepEqual([code, messages(printed(stderr)), messages(printed(stdout))], [0, ["file_unwritable"], ["a", "b"]]);
  assert.match(stderr, /EACCES/);
});

test("a folder that can't be made, though its parent is there, does not hang the host", async () => {
  const { cwd } = projectWith(TWO_LOGS, { logDir: "/proc/agent-telemetry/logs" });
  const { code, stdout } = await run([...RUNTIMES.node20, "main.js"], { cwd, timeout: 20_000 });
  assert.deepEqual([code, messages(printed(stdout))], [0, ["a", "b"]]);
});

test("the log folder keeps itself out of git, without hiding the user's own files", async () => {
  const { cwd, logDir } = projectWith(
    `${TWO_LOGS} (await createTelemetry({ filename: "jobs.jsonl" })).log("info", "c");`,
    { maxSize: 10 },
  );
  await run([...RUNTIMES.node24, "main.js"], { cwd });
  assert.ok(existsSync(join(logDir, "telemetry.jsonl.1")) && existsSync(join(logDir, "jobs.jsonl")));
  writeFileSync(join(logDir, "notes.md"), "");
  await run(["git", "init"], { cwd });
  const { stdout } = await run(["git", "status", "--porcelain", "--untracked-files=all", "logs"], { cwd });
  assert.equal(stdout, "?? logs/notes.md\n");
});

test("two copies of the package share one context and one propagator", async () => {
  const { cwd, logDir } = projectWith(`const copy = await import("./copy.js");
    copy.setGlobalPropagator({ fields: [], inject: (_, set) => set("own", "1"), extract() {} });
    const { inject } = await import("@x/agent-telemetry");
    const other = await copy.createTelemetry();
    telemetry.withSpan("outer", () => other.log("info", inject().own));`);
  writeFileSync(join(cwd, "copy.js"), (await bundleWorker('export * from "@x/agent-telemetry";\n'))[0].contents);
  await run([...RUNTIMES.node24, "main.js"], { cwd });
  const [log, span] = readLog(logDir);
  assert.deepEqual([log.message, log.parentSpanId], ["1", span.spanId]);
});
