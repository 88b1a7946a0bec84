import { agentTelemetry } from "@x/agent-telemetry/vite";

export default { plugins: [agentTelemetry()] };
