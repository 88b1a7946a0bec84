/** The values of `spanKind`, in the order of OpenTelemetry's numbers for them. */
export const SPAN_KINDS = ["internal", "server", "client", "producer", "consumer"] as const;
