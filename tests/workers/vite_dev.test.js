// Our Vite plugin beside Cloudflare's, which runs the Worker in workerd.

import { join } from "node:path";
import { BINARIES } from "../support/runtimes.js";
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

testUnmodifiedWorker(() => {
  const cwd = createProject(PACKAGES, { "vite.config.js": CONFIG });
  const vite = [BINARIES.node24, join(cwd, "node_modules/vite/bin/vite.js")];
  return startDevServer(cwd, [...vite, "--host", "127.0.0.1", "--port", "0"], /Local: +(http:\S+)\//);
});
