import { sveltekit } from "@sveltejs/kit/vite";
import { agentTelemetry } from "@x/agent-telemetry/vite";

export default { plugins: [sveltekit(), agentTelemetry()] };
