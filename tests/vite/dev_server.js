// Real apps in Vite's dev server, from the packed package, and their pages in Chromium.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { readLogText, save } from "../support/files.js";
import { packedProject } from "../support/packed.js";
import { run, start } from "../support/processes.js";
import { waitFor } from "../support/waiting.js";

const PATIENCE_MS = 60_000;
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const matching = (records, fields) =>
  records.filter((record) => Object.entries(fields).every(([name, value]) => record[name] === value));

/** The first frame of a record's exception, as `src/a.ts:3`. */
export function topFrame({ dir }, { exception }) {
  const [, file, line] = /\n\s+at (?:.*? \()?(\S+?):(\d+):\d+\)?(\n|$)/.exec(exception.stack);
  return `${file.replace(`${dir}/`, "")}:${line}`;
}

/** Installs the app in this folder, which is relative to this file. */
export async function installApp(folder, env = {}) {
  const dir = await packedProject(here(folder), here("node_modules"));
  const options = { cwd: dir, env: { PATH: `${dir}/node_modules/.bin:${process.env.PATH}`, ...env } };
  // The last line may be half written.
  const records = () => readLogText(join(dir, "logs")).split("\n").slice(0, -1).map((line) => JSON.parse(line));

  async function succeed(...command) {
    const { code, stdout, stderr } = await run(command, options);
    assert.equal(code, 0, stdout + stderr);
    return stdout;
  }

  return {
    dir,
    records,
    succeed,
    /** Waits for the latest record that has all of `fields` and passes `check`. */
    record: (fields, check = () => true) =>
      waitFor(() => matching(records(), fields).findLast(check), PATIENCE_MS).catch(() => {
        const latest = records().slice(-15).map((record) => JSON.stringify(record).slice(0, 700));
        assert.fail(`No ${JSON.stringify(fields)} with ${check}. The latest records:\n${latest.join("\n")}`);
      }),
    /** Asks for a path, and waits for the record of that very request. */
    async request(server, path) {
      const response = await fetch(server.url + path, { headers: { accept: "text/html" } });
      await response.text();
      return this.record({ kind: "http.request", traceId: response.headers.get("traceparent").split("-")[1] });
    },
    findings: async () => JSON.parse(await succeed("agent-telemetry", "summary", "--json")).findings,
    edit(file, from, to) {
      const text = readFileSync(join(dir, file), "utf8");
      assert.ok(text.includes(from), `${file} has no ${from}`);
      save(join(dir, file), text.replace(from, to));
    },
    /** Starts a command, and waits for the address that it prints. */
    async serve(...command) {
      const server = start(command, { ...options, group: true, timeout: 230_000 });
      const [url] = await server.printed(/http:\/\/127\.0\.0\.1:\d+/, PATIENCE_MS);
      return Object.assign(server, { url });
    },
  };
}

/** The arguments that have a dev server listen on a free loopback port. */
export const ON_LOOPBACK = ["--host", "127.0.0.1", "--port", "0"];

export const until = (check) => waitFor(check, PATIENCE_MS);

/** Sends the page's waiting records with the SDK that the plugin started. */
export function flush(page) {
  return page.evaluate(async () => {
    // A click's span ends with a timer.
    await new Promise((resolve) => setTimeout(resolve));
    await globalThis[Symbol.for("agent-telemetry")].page.sdk.flush();
  });
}
