/** What `otlpSink` and `receive` agree on, so that a record comes back as it was sent. */

/** The name of the scope, and of the SDK, under which our records are sent. */
export const OWN_SCOPE = "agent-telemetry";

/** The attribute that holds the fields of a record for which the conventions have no place. Most records need none. */
export const OWN_FIELDS = "agent_telemetry.fields";

/** `run --auto` puts its receiver's address in this variable too, by which `otlpSink` knows to ignore that endpoint. */
export const RECEIVER_VARIABLE = "AGENT_TELEMETRY_RECEIVER";
