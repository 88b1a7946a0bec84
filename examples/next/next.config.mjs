import { withAgentTelemetry } from "@x/agent-telemetry/next";

export default withAgentTelemetry({});
