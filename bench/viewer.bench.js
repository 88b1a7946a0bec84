// How long the viewer takes to show a trace of 30,000 spans in Chromium, and how evenly it scrolls.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { launchChromium } from "../tests/support/chromium.js";
import { tempDir } from "../tests/support/files.js";
import { CLI, start } from "../tests/support/processes.js";
import { query, request, span, toLines, traceOf } from "../tests/support/traffic.js";
import { median } from "./method.js";

const ROUNDS = 5;
const [BATCHES, QUERIES] = [300, 99];

const dir = tempDir();
const queries = () => Array.from({ length: QUERIES }, () => query("Item", "findUnique"));
const batches = Array.from({ length: BATCHES }, () => span("batch", {}, ...queries()));
const records = traceOf(request("GET", "/all", {}, ...batches));
writeFileSync(join(dir, "telemetry.jsonl"), toLines(records));

/** Runs in the page: the time of each of 120 frames, while scrolling 300 pixels in each. */
async function scroll(waterfall) {
  const nextFrame = () => new Promise(requestAnimationFrame);
  const times = [];
  for (let last = await nextFrame(); times.length < 120;) {
    waterfall.scrollTop += 300;
    const now = await nextFrame();
    times.push(now - last);
    last = now;
  }
  return times.sort((a, b) => a - b);
}

async function timed(work) {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

/** Each round has a new server, so that nothing is remembered. */
async function playRound(browser) {
  const viewer = start([...CLI, "view", "--port", "0", "--from", dir]);
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
  try {
    const [url] = await viewer.printed(/http:\S+/);
    await page.goto(`${url}/page/icon.svg`);
    const shown = await timed(async () => {
      await page.goto(`${url}/trace/${records[0].traceId}`);
      await page.waitForFunction(() => document.querySelector(".span"));
    });
    await page.locator(".chart").first().waitFor();
    const all = await timed(async () => {
      await page.getByRole("button", { name: "Show all" }).click();
      await page.waitForFunction(() => !document.querySelector(".warning"));
    });
    const frames = await page.locator("#waterfall").evaluate(scroll);
    return {
      "shown, ms": shown,
      "show all, ms": all,
      "median frame, ms": median(frames),
      "p95 frame, ms": frames[113],
    };
  } finally {
    await Promise.all([page.close(), viewer.stop()]);
  }
}

const browser = await launchChromium();
const rounds = [];
try {
  while (rounds.length < ROUNDS) rounds.push(await playRound(browser));
} finally {
  await browser.close();
}
const medianOf = (name) => [name, Math.round(median(rounds.map((round) => round[name])))];
console.table([{ spans: records.length, ...Object.fromEntries(Object.keys(rounds[0]).map(medianOf)) }]);
