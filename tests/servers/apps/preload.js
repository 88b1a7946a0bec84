// Traces the app that is started after it, and prints each record as a line.

import { createTelemetrySync } from "@x/agent-telemetry";
import { instrument } from "@x/agent-telemetry/instrument";
import process from "node:process";

const sink = { write: (line) => void process.stdout.write(`${line}\n`) };
await instrument({
  telemetry: createTelemetrySync({ sinks: [sink] }),
  pendingAfterMs: 400,
  skip: ["console", "blocked"],
});
