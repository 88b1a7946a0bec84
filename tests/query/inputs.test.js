import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { getTrace, readEvents, searchEvents, summarize } from "@x/agent-telemetry/query";
import { streamRecords } from "../../src/query/files/stream_records.ts";
import { folderOf, logOf, recordsOf } from "../support/logs.js";
import { run } from "../support/processes.js";
import { BINARIES, ROOT } from "../support/runtimes.js";
import { FAULTS, log, request, seededRandom, toLines, traffic } from "../support/traffic.js";

const SAMPLES = join(ROOT, "tests/samples/v1");
const RECORDS = recordsOf(
  request("GET", "/café", {}, log("info", `it's "{[" \\ 😀,\n\`next\``, { attrs: { "x-y": [1, -2.5, null, true] } })),
  FAULTS.crash(seededRandom(1)),
);
const read = (from) => Array.fromAsync(readEvents({ from }));
const each = (print, records = RECORDS) =>
  records.map((record) => `${print(record, JSON.stringify(record))}\n`).join("");
const prefixed = (prefix, text) => text.replace(/^(?=.)/gm, prefix);
const utf16 = (text) => Buffer.from(text, "utf16le");

const FORMS = {
  "a byte-order mark": (records) => `\ufeff${toLines(records)}`,
  "CRLF, blank lines and no last line break": (records) => toLines(records).replaceAll("\n", "\r\n\r\n").trimEnd(),
  "UTF-16 from PowerShell": (records) => utf16(`\ufeff${toLines(records).replaceAll("\n", "\r\n")}`),
  "UTF-16, big-endian, without a mark": (records) => utf16(toLines(records)).swap16(),
  "gzip": (records) => gzipSync(toLines(records)),
  "another order and spacing": (records) =>
    each(
      (record) => JSON.stringify(Object.fromEntries(Object.entries(record).reverse()), null, 1).replaceAll("\n", ""),
      records,
    ),
  "console lines with colours and prefixes": (records) =>
    each((_, json) => `\x1b[36mapi-1  |\x1b[0m {x} \x1b[1m[TEL] ${json}\x1b[0m`, records),
  "printed objects": (records) => each((record) => inspect(record, { colors: true, depth: 5 }), records),
  "printed objects behind a prefix": (records) =>
    prefixed("api-1  | ", each((record) => inspect(record, { depth: 5 }), records)),
  "printed objects on one line": (records) =>
    each((record) => inspect(record, { breakLength: Infinity, compact: true, depth: 5 }), records),
  "wrangler tail --format json": (records) =>
    each((record, json) => {
      const logs = [{ message: ["hi"], level: "log" }, {
        message: [record.spanId ? `[TEL] ${json}` : record],
        level: "log",
      }];
      return JSON.stringify({ outcome: "ok", logs, event: { request: { url: "https://a.example/" } } }, null, 4);
    }, records),
  "Logpush": (records) =>
    gzipSync(
      each(
        (_, json) =>
          JSON.stringify({ Outcome: "ok", Logs: [{ Level: "log", Message: [`[TEL] ${json}`], TimestampMs: 1 }] }),
        records,
      ),
    ),
  "Docker's json-file": (records) =>
    each((_, json) => JSON.stringify({ log: `[TEL] ${json}\n`, stream: "stdout" }), records),
  "a JSON array": (records) => JSON.stringify(records),
  "an indented JSON array": (records) => `\ufeff${JSON.stringify(records, null, 2)}`,
};

// Long enough for look-ups to skip blocks, and for an array to pass the line limit.
const LONG = [...RECORDS, ...[...traffic({ events: 4500 })].flat()];
const expected = await summarize({ from: logOf(LONG) });

for (const [name, write] of Object.entries(FORMS)) {
  test(`reads ${name}`, async () => {
    const plain = JSON.parse(JSON.stringify(RECORDS));
    assert.deepEqual(await read(logOf(write(plain))), plain);
    const from = logOf(write(JSON.parse(JSON.stringify(LONG))));
    assert.deepEqual(await summarize({ from }), expected);
    const { traceId } = LONG[3000];
    assert.equal((await getTrace({ from, traceId: traceId.slice(0, 6) })).traceId, traceId);
  });
}

test("reads the objects that Deno and Bun print", async () => {
  const script = `for (const record of ${JSON.stringify(RECORDS.slice(2))}) console.log(record)`;
  for (const command of [[BINARIES.deno, "eval", "--no-config", script], [BINARIES.bun, "-e", script]]) {
    assert.equal(JSON.stringify(await read(logOf((await run(command)).stdout))), JSON.stringify(RECORDS.slice(2)));
  }
});

test("a folder gives its backups oldest first, and never its replays", async () => {
  const numbered = (value) => [{ kind: "metric", traceId: "t", name: "n", value }];
  const dir = folderOf({
    "telemetry.jsonl": numbered(4),
    "telemetry.jsonl.1": numbered(3),
    "telemetry.jsonl.2.gz": gzipSync(toLines(numbered(2))),
    "telemetry.jsonl.10": numbered(1),
    "replay/visit.jsonl": numbered(9),
    "app.log": numbered(9),
  });
  assert.deepEqual((await read([dir, join(dir, "telemetry.jsonl")])).map(({ value }) => value), [1, 2, 3, 4]);
});

test("a trace is put together from several files", async () => {
  const dir = folderOf({ "a.jsonl": LONG.filter((_, at) => at % 2), "b.jsonl": LONG.filter((_, at) => at % 2 === 0) });
  assert.deepEqual(await summarize({ from: [join(dir, "a.jsonl"), join(dir, "b.jsonl")] }), expected);
});

test("bad, torn and overlong lines are skipped and counted", async () => {
  const [first, ...rest] = RECORDS.map((record) => JSON.stringify(record));
  const overlong = JSON.stringify({ ...RECORDS[0], message: "x".repeat(1 << 20) });
  const nested = '{"kind":"log","traceId":"t","attrs":{"kind":"log","traceId":"forged"}';
  const bad = ["starting {", "null", '{"level":30}', first.slice(0, 90), overlong, nested];
  const { events, traces, skippedLines } = await summarize({
    from: logOf([first, ...bad, ...rest, '{"kind":"sp'].join("\n")),
  });
  assert.deepEqual([events, traces, skippedLines], [RECORDS.length, 2, bad.length + 1]);
});

test("a file without records is described, and no log gets directions", async () => {
  const looks = [["a,b\n1,2\n", /text that starts "a,b"/], ['{"level":30}\n', /JSON.*"kind"/], [
    Buffer.of(137, 80, 0, 1),
    /binary/,
  ]];
  for (const [content, message] of looks) {
    await assert.rejects(summarize({ from: logOf(content) }), { code: "no_records", message });
  }
  for (const from of [logOf(""), folderOf({}), join(folderOf({}), "none")]) {
    await assert.rejects(summarize({ from }), { code: "no_log", message: /createTelemetry.*run --/ });
  }
  await assert.rejects(summarize({ from: logOf(Buffer.of(0x1f, 0x8b, 1, 2, 3, 4)) }), { code: "unreadable" });
});

test("a search finds text that the file spells with escapes", async () => {
  const from = logOf([...LONG.slice(4), ...RECORDS, ...LONG.slice(4)]);
  for (const text of ['"{["', "CAFÉ", "`next`"]) assert.equal((await searchEvents({ from, text })).total, 1, text);
});

test("the stored sample of the first format opens", async () => {
  const from = join(SAMPLES, "log");
  const { events, skippedLines, findings } = await summarize({ from });
  assert.deepEqual([events, skippedLines], [
    readFileSync(join(from, "telemetry.jsonl"), "utf8").split("\n").length - 1,
    0,
  ]);
  assert.deepEqual(findings.map(({ type }) => type), ["failure", "diagnostic"]);
  assert.match(findings[0].title, /TypeError.*src\/cart\.ts:42:17.*POST \/checkout/);
  assert.deepEqual((await getTrace({ from, traceId: findings[0].traceId })).warnings, []);
});

test("the snake-case records of agent-telemetry 0.10 open", async () => {
  const from = join(SAMPLES, "snake-case");
  const { roots: [root], warnings } = await getTrace({ from });
  const [payment, dispatch] = root.children;
  const { kind, functionId, runId, status, error } = dispatch.children[0].event;
  assert.deepEqual([root.event.status, payment.event.httpStatus, payment.event.status, warnings], [
    502,
    503,
    "error",
    [],
  ]);
  assert.deepEqual([dispatch.event.eventName, kind, functionId, runId, status, error], [
    "order.placed",
    "job.end",
    "mail",
    "r1",
    "error",
    "SmtpError",
  ]);
  assert.deepEqual((await summarize({ from })).findings.map(({ type }) => type).sort(), [
    "diagnostic",
    "failure",
    "job_failed",
  ]);
});

test("no text, cut anywhere, throws or hides the record after it", async () => {
  const piece = fc.constantFrom(
    "{",
    "}",
    "[",
    "]",
    '"',
    "'",
    "`",
    "\\",
    "\n",
    " ",
    ",",
    ":",
    "+",
    "kind",
    "traceId",
    "a | ",
    "\x1b[",
    "é",
  );
  const holds = async (pieces, size) => {
    const bytes = Buffer.from(`start ${pieces.join("")}\n${toLines(RECORDS.slice(0, 1))}`);
    async function* chunks() {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    }
    assert.equal((await Array.fromAsync(streamRecords(chunks()))).flat().at(-1).message, RECORDS[0].message);
  };
  await fc.assert(
    fc.asyncProperty(fc.array(piece, { maxLength: 60, size: "max" }), fc.integer({ min: 1, max: 99 }), holds),
    { seed: 1, numRuns: 300 },
  );
});

test("long runs of one character are read to their end", async () => {
  const runs = ["{", "'", "\\'", " ", "[", "a|", '{"a":'].map((text) => `traceId {${text.repeat(150_000)}}\n`);
  assert.equal((await read(logOf(runs.join("") + toLines(RECORDS)))).length, RECORDS.length);
});
