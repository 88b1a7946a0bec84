// `run --auto` on an app that has no wrapper.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertBundledDriverIsTraced, assertFaultIsPlaced, assertOrderIsTraced } from "./shop.js";
import { COMMAND, NEXT, ON_LOOPBACK, openShop, QUIET } from "./shop.js";

test("it traces the server's side with routes and errors, and names the line that adds the page", async () => {
  const shop = await openShop({ "next.config.mjs": `export default { ${QUIET} };` });
  const server = await shop.start([...COMMAND, "run", "--auto", "--", ...NEXT, "dev", ...ON_LOOPBACK]);
  await assertOrderIsTraced(shop);
  await assertFaultIsPlaced(shop);
  await assertBundledDriverIsTraced(shop);
  assert.equal(server.stderr.match(/export default withAgentTelemetry\(/g).length, 1);
  const starts = shop.records().filter(({ kind }) => kind === "process.start");
  assert.deepEqual(starts.map(({ app, traced }) => [app, traced.includes("next")]), [["shop", true]]);
});
