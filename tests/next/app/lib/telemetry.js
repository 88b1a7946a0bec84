import { createTelemetrySync } from "@x/agent-telemetry";

export const telemetry = createTelemetrySync({ app: "shop" });
