/** Answers OTLP/HTTP requests. */

import { Buffer } from "node:buffer";
import type { IncomingMessage, ServerResponse } from "node:http";
import { generateTraceId } from "../../core/context/ids.ts";
import { type Batch, readExport } from "../../otel/otlp/read_export.ts";
import type { Message } from "../../otel/otlp/values.ts";
import { checkSender } from "./admission.ts";
import type { Encoding, RequestType } from "./encoding.ts";
import { JSON_ENCODING } from "./json_encoding.ts";
import { Refusal } from "./refusal.ts";
import { createBodyReader, unpack } from "./request_body.ts";

export interface HandlerOptions {
  token?: string;
  /** Takes what one request held. The sender is answered once this has returned. */
  store(batches: Batch[]): void;
  /** Tells the user something. It is called once for each text. */
  note(text: string): void;
}

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

const PATHS = new Map<string, RequestType>([
  ["/v1/traces", "TracesRequest"],
  ["/v1/logs", "LogsRequest"],
  ["/v1/metrics", "MetricsRequest"],
]);
const HEADERS_OF_REFUSALS: Record<number, Record<string, string>> = {
  401: { "www-authenticate": "Bearer" },
  405: { allow: "POST" },
  503: { "retry-after": "1" },
};
/** Deno downloads the package behind any import that it can see in the text, whichever command is run. */
const PROTOBUF_MODULE = "./protobuf_encoding.ts";
/** How long a refused sender may go on sending. Cutting it off at once would keep it from reading the answer. */
const LINGER_MS = 2000;

async function encodingOf({ headers }: IncomingMessage): Promise<Encoding | undefined> {
  const type = headers["content-type"]?.split(";", 1)[0].trim().toLowerCase();
  if (type === "application/json") return JSON_ENCODING;
  if (type === "application/x-protobuf" || type === "application/protobuf") {
    return (await import(PROTOBUF_MODULE)).PROTOBUF;
  }
}

function decode(encoding: Encoding, type: RequestType, body: Buffer): Message {
  try {
    return encoding.decode(type, body);
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(400, `The body is no OTLP: ${(error as Error).message}.`);
  }
}

/** To end the answer closes a connection that is not kept alive, so that waits for the rest of the request. */
function endAfterRequest(request: IncomingMessage, response: ServerResponse): void {
  if (request.complete) return void response.end();
  const timer = setTimeout(() => request.destroy(), LINGER_MS);
  request.on("end", () => response.end()).on("close", () => clearTimeout(timer)).on("error", () => {}).resume();
}

export function createHandler({ token, store, note }: HandlerOptions): Handler {
  const readBody = createBodyReader();
  const noted = new Set<unknown>();

  function noteOnce(subject: unknown, text: string): void {
    if (!noted.has(subject)) note(text);
    noted.add(subject);
  }

  /** Gives the message to answer with. */
  async function accept(request: IncomingMessage, encoding: Encoding | undefined): Promise<Message> {
    checkSender(request.headers, token);
    const type = PATHS.get(request.url!.split("?", 1)[0].replace(/^\/+/, "/"));
    if (!type) throw new Refusal(404, "Send to /v1/traces, /v1/logs or /v1/metrics.");
    if (request.method !== "POST") throw new Refusal(405, "Send with POST.");
    if (!encoding) throw new Refusal(415, "Content-Type must be application/x-protobuf or application/json.");

    // Nothing is awaited from here on, so only one body is unpacked and decoded at a time.
    const message = decode(encoding, type, unpack(await readBody(request), request));
    // A warning in the answer would be logged by the exporter each time.
    if (type === "MetricsRequest") noteOnce(type, "OpenTelemetry's metrics are accepted, but none are kept.");
    const { batches, rejectedSpans } = readExport(message, generateTraceId);
    store(batches);
    if (rejectedSpans === 0) return {};
    const errorMessage = "A span needs a trace id of 16 bytes, a span id of 8 bytes and an end time.";
    noteOnce(errorMessage, `Some spans were left out. ${errorMessage}`);
    return { partialSuccess: { rejectedSpans: String(rejectedSpans), errorMessage } };
  }

  return async (request, response) => {
    const encoding = await encodingOf(request);
    const { contentType, encode } = encoding ?? JSON_ENCODING;
    try {
      const body = encode("Response", await accept(request, encoding));
      response.writeHead(200, { "content-type": contentType }).end(body);
    } catch (error) {
      const { status, message } = error instanceof Refusal ? error : new Refusal(500, String(error));
      // Exporters seldom tell their user of a refusal.
      if (request.method === "POST") noteOnce(status, `An OpenTelemetry export was refused with ${status}. ${message}`);
      const body = encode("Status", { message });
      const headers = { "content-type": contentType, "content-length": Buffer.byteLength(body) };
      response.writeHead(status, { ...headers, ...HEADERS_OF_REFUSALS[status] }).write(body);
      endAfterRequest(request, response);
    }
  };
}
