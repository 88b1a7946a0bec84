// The cost of writing, beside pino and OpenTelemetry. Each contender has a process of its own, and they take turns.
//
//     deno task bench write [work…] [runtime…]

import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { readLogText, tempDir } from "../tests/support/files.js";
import { start } from "../tests/support/processes.js";
import { RUNTIMES } from "../tests/support/runtimes.js";
import { median, pick } from "./method.js";

// A shared machine changes speed from one second to the next. So turns are short, and a ratio is taken within a round.
const ROUNDS = 15;
const WARM_UP_ROUNDS = 5;
/** The compiler does better in one process than in the next, so each contender gets several. */
const STARTS = 4;

/** `count` is the operations of a turn, each writing `records`. The time of `baseline` is taken off the others'. */
const WORK = {
  emit: { count: 16_384, records: 1, peer: "pino", others: ["ours", "floor", "disabled"] },
  nested: { count: 8192, records: 1, peer: "pino", others: ["ours", "floor"] },
  spans: { count: 5000, records: 3, peer: "otel", others: ["ours"] },
  hono: { count: 4000, records: 1, peer: "otel", others: ["ours", "floor"], baseline: "bare" },
};

function startContender(runtime, work, name) {
  const { count, records } = WORK[work];
  const dir = tempDir();
  const running = start([...RUNTIMES[runtime], "bench/write/contender.js", work, name, dir], { timeout: 300_000 });
  const answers = createInterface({ input: running.child.stdout })[Symbol.asyncIterator]();
  return {
    name,
    async takeTurn() {
      running.child.stdin.write(`${count}\n`);
      const { value, done } = await answers.next();
      assert.ok(!done, running.stderr);
      return Number(value);
    },
    checkOutput() {
      const written = readLogText(dir).split('"traceId":').length - 1;
      const isSilent = name === "bare" || name === "disabled" || work === "hono" && name === "floor";
      assert.equal(written, isSilent ? 0 : (WARM_UP_ROUNDS + ROUNDS) * count * records, `records written by ${name}`);
    },
    async stop() {
      await running.stop();
      rmSync(dir, { recursive: true });
    },
  };
}

/** For each round, the nanoseconds of one operation by contender. */
async function playRounds(runtime, work) {
  const { peer, others, baseline } = WORK[work];
  const contenders = [peer, ...others, baseline].filter(Boolean).map((name) => startContender(runtime, work, name));
  try {
    const rounds = [];
    while (rounds.length < WARM_UP_ROUNDS + ROUNDS) {
      const times = {};
      for (const contender of contenders) times[contender.name] = await contender.takeTurn();
      rounds.push(times);
      contenders.reverse();
    }
    for (const contender of contenders) contender.checkOutput();
    return rounds.slice(WARM_UP_ROUNDS);
  } finally {
    await Promise.all(contenders.map((contender) => contender.stop()));
  }
}

const rows = [];
for (const work of pick(Object.keys(WORK), process.argv)) {
  for (const runtime of pick(["node24", "deno", "bun"], process.argv)) {
    const { peer, others, baseline } = WORK[work];
    const rounds = [];
    for (let i = 0; i < STARTS; i++) rounds.push(...await playRounds(runtime, work));
    const costIn = (round, name) => round[name] - (baseline ? round[baseline] : 0);
    const cost = (name) => Math.round(median(rounds.map((round) => costIn(round, name))));
    for (const contender of others) {
      const ratio = Number(median(rounds.map((round) => costIn(round, contender) / costIn(round, peer))).toFixed(2));
      rows.push({ work, runtime, contender, "ns": cost(contender), peer, "peer's ns": cost(peer), ratio });
    }
  }
}
console.table(rows);
