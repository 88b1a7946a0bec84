// Starts an app of apps/ under `instrument`, and reads what it records.

import { generateTraceId } from "@x/agent-telemetry";
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { start } from "../support/processes.js";
import { RUNTIMES } from "../support/runtimes.js";
import { SPAN_ID } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";

const PRELOAD_FLAGS = { node20: "--import", node24: "--import", bun: "--preload", deno: "--preload" };

/** The place of the line in a file of apps/ that ends with `// @name`. */
export function marked(file, name) {
  const lines = readFileSync(join(import.meta.dirname, "apps", file), "utf8")
    .split("\n");
  return `apps/${file}:${lines.findIndex((line) => line.endsWith(`// @${name}`)) + 1}`;
}

export const lineOf = (record) => record.site?.replace(/:\d+$/, "");

export function newTrace() {
  const traceId = generateTraceId();
  return { traceId, traceparent: `00-${traceId}-${SPAN_ID}-01` };
}

/** The app prints its ports as one line of JSON. */
export async function startApp(runtime, file, { isTraced = true, env } = {}) {
  const preload = isTraced ? [PRELOAD_FLAGS[runtime], "./apps/preload.js"] : [];
  const command = [...RUNTIMES[runtime], ...preload, `apps/${file}`];
  const running = start(command, { cwd: import.meta.dirname, env, timeout: 220_000 });
  const ports = JSON.parse((await running.printed(/^\{"(?!kind").*\}$/m, 120_000))[0]);

  const records = [];
  let readUpTo = 0;
  function recordsOf(traceId, kind) {
    const end = running.stdout.lastIndexOf("\n") + 1;
    const lines = running.stdout.slice(readUpTo, end).split("\n");
    records.push(...lines.filter((line) => line.startsWith('{"kind"')).map((line) => JSON.parse(line)));
    readUpTo = end;
    return records.filter((record) => record.traceId === traceId && (!kind || record.kind === kind));
  }
  const recorded = (traceId, kind = "http.request") => waitFor(() => recordsOf(traceId, kind)[0]);

  /** Sends a request on a trace of its own. `answer` resolves once the connection is done with, in whatever way. */
  function send(server, path, { headers, method, body, isUnfinished } = {}) {
    const { traceId, traceparent } = newTrace();
    const options = { method, agent: false, headers: { traceparent, ...headers } };
    const request = httpRequest(`http://127.0.0.1:${ports[server]}${path}`, options);
    const answer = new Promise((resolve) => {
      request.on("error", () => resolve({})).on("response", (response) => {
        let text = "";
        const { statusCode: status, headers } = response;
        response.on("data", (chunk) => text += chunk).on("error", () => {});
        response.on("close", () => resolve({ status, headers, text }));
      });
    });
    if (isUnfinished) request.write(body);
    else request.end(body);
    return { traceId, request, answer };
  }

  /** A whole exchange, and its one record. */
  async function call(server, path, options) {
    const { traceId, answer } = send(server, path, options);
    const answered = await answer;
    const record = await recorded(traceId);
    assert.equal(recordsOf(traceId, "http.request").length, 1);
    return { ...answered, traceId, record };
  }

  return { ports, running, recordsOf, recorded, send, call, stop: () => running.stop("SIGKILL") };
}
