import process from "node:process";
import react from "@vitejs/plugin-react";
import { agentTelemetry } from "@x/agent-telemetry/vite";

export default {
  plugins: [react(), agentTelemetry({ browser: { flushIntervalMs: 60_000, serviceVersion: "v7" } })],
  server: { proxy: { "/api": process.env.API_URL, "/down": process.env.DOWN_URL } },
};
