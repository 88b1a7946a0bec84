import { reactRouter } from "@react-router/dev/vite";
import { agentTelemetry } from "@x/agent-telemetry/vite";

export default { plugins: [reactRouter(), agentTelemetry()] };
