import type { Buffer } from "node:buffer";
import type { Message } from "../../otel/otlp/values.ts";

export type RequestType = "TracesRequest" | "LogsRequest" | "MetricsRequest";

/** One of OTLP's two encodings. An answer has that of its request. */
export interface Encoding {
  contentType: string;
  /** Throws for a body that is malformed. */
  decode(type: RequestType, body: Buffer): Message;
  encode(type: "Response" | "Status", message: Message): Uint8Array | string;
}
