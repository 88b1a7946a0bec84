import assert from "node:assert/strict";
import { test } from "node:test";
import { readLog } from "../support/files.js";
import { run, start } from "../support/processes.js";
import { RUNTIMES } from "../support/runtimes.js";
import { projectWith } from "./script.js";

const LOG = 'telemetry.log("info", "last");';

const ENDINGS = {
  "the script's end": [LOG, 0],
  "exit()": [`${LOG} (globalThis.Deno ?? process).exit(0)`, 0],
  "process.exit(3)": [`${LOG} process.exit(3)`, 3],
  "a throw at the top level": [`${LOG} throw new Error("boom")`, 1],
  "a throw in a timer": [`setTimeout(() => { ${LOG} throw new Error("boom") })`, 1],
  "an unhandled rejection in a span": [`telemetry.withSpan("last", () => Promise.reject(new Error("boom")))`, 1],
  "an exit listener that logs": [`process.on("exit", () => { ${LOG} })`, 0],
};

for (const [runtime, command] of Object.entries(RUNTIMES)) {
  test(`${runtime}: the last line is written however the process ends, with the exit code unchanged`, async () => {
    for (const [ending, [body, expectedCode]] of Object.entries(ENDINGS)) {
      const { cwd, logDir } = projectWith(body);
      const { code, stdout, stderr } = await run([...command, "main.js"], { cwd });
      assert.equal(code, expectedCode, `${ending}: ${stderr}`);
      const written = readLog(logDir).map((record) => record.message ?? record.name ?? record.kind);
      assert.deepEqual(written, expectedCode === 1 ? ["last", "process.crash"] : ["last"], ending);
      assert.equal(stdout, "");
      assert.match(stderr, expectedCode === 1 ? /boom/ : /^$/);
    }
  });

  test(`${runtime}: a worker thread's last line is written when it ends`, async () => {
    const { cwd, logDir } = projectWith(`const { isMainThread, Worker } = await import("node:worker_threads");
      if (isMainThread) new Worker(new URL(import.meta.url));
      else ${LOG}`);
    const { code, stderr } = await run([...command, "main.js"], { cwd });
    assert.equal(code, 0, stderr);
    assert.deepEqual(readLog(logDir).map((record) => record.message), ["last"]);
  });

  test(`${runtime}: a signal still ends the process`, async () => {
    const { cwd } = projectWith(`${LOG} console.log("ready"); setInterval(() => { ${LOG} }, 5)`);
    for (const signal of ["SIGINT", "SIGTERM"]) {
      const running = start([...command, "main.js"], { cwd });
      await running.printed(/ready/);
      assert.equal((await running.stop(signal)).signal, signal);
    }
  });

  test(`${runtime}: a closed standard output does not end the host`, async () => {
    const { cwd } = projectWith(`for (let i = 0; i < 30; i++) { ${LOG} await new Promise((r) => setTimeout(r, 5)); }
      console.error("alive")`);
    const running = start([...command, "main.js"], { cwd, env: { VERCEL: "1" } });
    await running.printed(/TEL/);
    running.child.stdout.destroy();
    const { code, stderr } = await running.ended;
    assert.deepEqual([code, stderr], [0, "alive\n"]);
  });
}
