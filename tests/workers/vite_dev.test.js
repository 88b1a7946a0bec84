// Our Vite plugin beside Cloudflare's, which runs the Worker in workerd.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { CLI } from "../support/processes.js";
import { BINARIES } from "../support/runtimes.js";
import { waitFor } from "../support/waiting.js";
import { createProject, startDevServer, testUnmodifiedWorker } from "./unmodified.js";

const PACKAGES = {
  "hono": "../node_modules/hono",
  "vite": "../node_modules/vite",
  "@cloudflare/vite-plugin": "node_modules/@cloudflare/vite-plugin",
  "@x/agent-telemetry": "../node_modules/@x/agent-telemetry",
};
const CONFIG = `
  import { cloudflare } from "@cloudflare/vite-plugin";
  import { agentTelemetry } from "@x/agent-telemetry/vite";
  export default { plugins: [cloudflare({ inspectorPort: false }), agentTelemetry()] };
`;

function startVite(config, prefix = []) {
  const cwd = createProject(PACKAGES, { "vite.config.js": config });
  const vite = [BINARIES.node24, join(cwd, "node_modules/vite/bin/vite.js"), "--host", "127.0.0.1", "--port", "0"];
  return startDevServer(cwd, [...prefix, ...vite], /Local: +(http:\S+)\//);
}

testUnmodifiedWorker(() => startVite(CONFIG));

test("run --auto traces the Worker without our plugin, and leaves miniflare's traffic out", async (t) => {
  const app = await startVite(CONFIG.replace(/, agentTelemetry\(\)|import \{ agentTelemetry.*/g, ""), [
    ...CLI,
    "run",
    "--auto",
    "--",
  ]);
  t.after(() => app.dev.stop());
  // The Worker is loaded again once the server listens, and is traced from then on.
  const call = await waitFor(async () => {
    await app.get("/mistype").catch(() => {});
    return app.records().find(({ operation }) => operation === "rpc.mistype");
  }, 60_000);
  assert.equal((await app.find({ parentSpanId: call.spanId })).name, "Room.mistype");
  const requests = app.records().filter(({ kind }) => kind === "http.request");
  assert.deepEqual(requests.filter(({ route }) => route !== "/mistype"), []);
});
