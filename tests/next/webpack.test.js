// `next dev --webpack` with everything at once: the wrapper around a function, `run --auto` and the app's OpenTelemetry.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertAnswerIsPlaced, assertFaultIsPlaced, assertOrderIsTraced, assertThrownAt } from "./shop.js";
import { click, COMMAND, NEXT, ON_LOOPBACK, openShop, QUIET } from "./shop.js";

const shop = await openShop({
  "next.config.js": `const { withAgentTelemetry } = require("@x/agent-telemetry/next");
    module.exports = withAgentTelemetry(async () => ({ ${QUIET} }), { browser: { replay: { enabled: false } } });`,
});
const command = [...COMMAND, "run", "--auto", "--", ...NEXT, "dev", "--webpack", ...ON_LOOPBACK];
const server = await shop.start(command, { WITH_OTEL: "1" });

test("nothing is recorded twice, and the app's own span joins the trace", async () => {
  const others = await assertOrderIsTraced(shop);
  assert.deepEqual(others.filter(({ kind }) => kind === "span").map(({ name }) => name), ["own span"]);
  const count = (wanted) => shop.records().filter(({ kind }) => kind === wanted).length;
  assert.deepEqual([count("process.start"), count("http.request")], [1, 1]);
  assert.doesNotMatch(server.stderr, /agent-telemetry/);
});

test("errors have their lines, on the server and in the page, and are the only findings", async () => {
  await assertFaultIsPlaced(shop);
  await click(await shop.openPage(), "Coupon");
  const record = await shop.record(({ source, exception }) => source === "browser" && exception);
  assertThrownAt(record, shop.lineOf("app/buttons.jsx", "fault: coupon"));
  assert.deepEqual((await shop.findings()).map(({ type }) => type), ["failure", "browser_error"]);
  await assertAnswerIsPlaced(shop);
});
