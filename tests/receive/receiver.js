// The `receive` command, and OTLP to send to it.

import { join } from "node:path";
import { readLog, tempDir } from "../support/files.js";
import { CLI, start } from "../support/processes.js";
import { SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";

/** Resolves to the running process, with its `url` and `logDir`. */
export async function startReceive({ args = [], env, command = CLI } = {}) {
  const logDir = join(tempDir(), "logs");
  const flags = ["--port", "0", "--json", "--log-dir", logDir, ...args];
  const running = start([...command, "receive", ...flags], {
    env,
    timeout: 200_000,
  });
  const [, url] = await running.printed(/"url":"([^"]+)"/);
  return Object.assign(running, { url, logDir });
}

/** Resolves to the log's records once `check` holds of them. A line may be half written meanwhile. */
export function logWhen(logDir, check) {
  return waitFor(() => {
    const records = readLog(logDir);
    return check(records) && records;
  }, 60_000);
}

export function anyValue(value) {
  if (Array.isArray(value)) {
    return { arrayValue: { values: value.map(anyValue) } };
  }
  if (typeof value === "object") {
    return { kvlistValue: { values: keyValues(value) } };
  }
  if (typeof value === "boolean") return { boolValue: value };
  if (typeof value === "string") return { stringValue: value };
  return Number.isInteger(value) ? { intValue: String(value) } : { doubleValue: value };
}

export const keyValues = (attributes = {}) =>
  Object.entries(attributes).map(([key, value]) => ({
    key,
    value: anyValue(value),
  }));

export const KINDS = {
  internal: 1,
  server: 2,
  client: 3,
  producer: 4,
  consumer: 5,
};

/** A span of 12.5 ms in OTLP's JSON. `thrown` has the `type`, `message` and `stacktrace` of its exception. */
export function otlpSpan(
  { kind = "internal", attributes, thrown, ...fields } = {},
) {
  const exception = thrown &&
    Object.fromEntries(
      Object.entries(thrown).map(([key, text]) => [`exception.${key}`, text]),
    );
  return {
    traceId: TRACE_ID,
    spanId: SPAN_ID,
    name: "work",
    kind: KINDS[kind],
    startTimeUnixNano: "1800000000000000000",
    endTimeUnixNano: "1800000000012500000",
    attributes: keyValues(attributes),
    ...thrown &&
      {
        status: { code: 2 },
        events: [{ name: "exception", attributes: keyValues(exception) }],
      },
    ...fields,
  };
}

const resourceOf = (attributes) => ({
  attributes: keyValues({ "service.name": "billing", ...attributes }),
});

export const tracesOf = (spans, resource) => ({
  resourceSpans: [{ resource: resourceOf(resource), scopeSpans: [{ spans }] }],
});
export const logsOf = (logRecords) => ({
  resourceLogs: [{ resource: resourceOf(), scopeLogs: [{ logRecords }] }],
});
