// What the scenarios share. They run on every runtime, and print what each step gave and what was recorded of it.

import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { inspect } from "node:util";
import { createTelemetry, memorySink } from "../../../mod.ts";
import { DATABASE_HOOKS } from "../../../src/auto/databases/hooks.ts";
import { consoleRecord } from "../../../src/auto/logging/console_record.ts";
import { loggedValue } from "../../../src/auto/logging/logged_value.ts";
import { describeAnswer } from "../../../src/auto/servers/answer.ts";
import { startTracing } from "../../../src/auto/start_tracing.ts";

export const SECRET = "ada-lovelace-1815";
export const SETTINGS = JSON.parse(process.env.SCENARIO_SETTINGS);

const sink = memorySink();
export const telemetry = await createTelemetry({ sinks: [sink] });
const steps = {};

export async function trace() {
  await startTracing({ telemetry }, { hooks: DATABASE_HOOKS, isPreload: true, folder: import.meta.dirname }).ready;
}

/** What is kept of an error that the app answers with, prints, or hands to a logger that copies its fields. */
function copiesOf(error) {
  const [json, answer] = [JSON.stringify(error), { status: 500 }];
  describeAnswer({ steps: [{ status: 500, stack: {}, text: json }] }, answer, true);
  const printed = [json, inspect(error)].map((text) => consoleRecord("error", [text]));
  return [answer, loggedValue({ error: JSON.parse(json) }), ...printed];
}

/**
 * Runs `work` as a request of its own. `expected` lists its queries as "operation table rows-or-code". The line of
 * each query ends in the comment `// site`.
 */
export async function step(name, expected, work) {
  const outcome = steps[name] = { expected };
  try {
    await telemetry.withSpan(name, async () => {
      try {
        outcome.value = await work();
      } catch (error) {
        outcome.copies = copiesOf(error);
        throw error;
      }
    });
  } catch (error) {
    outcome.error = error.message;
  }
}

/** Ten requests at once, each of which must get its own query. */
export function crowd(name, expected, work) {
  return Promise.all(Array.from({ length: 10 }, (_, index) => step(`${name} ${index}`, expected, work)));
}

/** Turns a call with a callback into a promise. */
export function called(start) {
  return new Promise((resolve, reject) => start((error, result) => error ? reject(error) : resolve(result)));
}

function codeAt(site) {
  const [file, line] = site.split(":");
  return readFileSync(file, "utf8").split("\n")[line - 1].trim();
}

export function report() {
  const { events: records } = sink;
  for (const span of records.filter(({ kind }) => kind === "span")) {
    const queries = records.filter(({ kind, traceId }) => kind === "db.query" && traceId === span.traceId);
    const withCode = queries.map((query) => ({ ...query, code: query.site && codeAt(query.site) }));
    Object.assign(steps[span.name], { span, queries: withCode });
  }
  const withNumbers = (_, value) => typeof value === "bigint" ? Number(value) : value;
  writeFileSync(SETTINGS.report, JSON.stringify({ steps, records }, withNumbers));
}
