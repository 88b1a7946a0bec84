/** The ingest on Node's request and response, as a dev server has them. */

import { createIngest, type PageKnowledge } from "./create_ingest.ts";
import type { IngestOptions } from "./options.ts";

export interface NodeIngestRequest extends AsyncIterable<Uint8Array> {
  method?: string;
  headers: Record<string, string | string[] | undefined>;
}

export interface NodeIngestResponse {
  writeHead(status: number, headers?: Record<string, string>): unknown;
  end(body?: string): unknown;
  destroy(): unknown;
}

/** It answers whatever request it is given, and never rejects. */
export type NodeIngest = (request: NodeIngestRequest, response: NodeIngestResponse) => Promise<void>;

function bodyOf(request: NodeIngestRequest): ReadableStream<Uint8Array> {
  const chunks = request[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  }, { highWaterMark: 0 });
}

function toWebRequest(request: NodeIngestRequest): Request {
  const headers = new Headers();
  for (const [name, value] of Object.entries(request.headers)) {
    // HTTP/2 has the host in a pseudo-header, whose name `Headers` refuses.
    if (name === ":authority") headers.set("host", String(value));
    else if (!name.startsWith(":")) headers.set(name, String(value));
  }
  const { method } = request;
  const body = method === "POST" ? bodyOf(request) : undefined;
  // The ingest reads the host from its header, and nothing from the path.
  return new Request("http://localhost/", { method, headers, body, duplex: "half" } as RequestInit);
}

export function createNodeIngest(options: IngestOptions, knowledge: PageKnowledge): NodeIngest {
  const ingest = createIngest(options, knowledge);
  return async (request, response) => {
    try {
      const answer = await ingest(toWebRequest(request));
      const text = await answer.text();
      response.writeHead(answer.status, Object.fromEntries(answer.headers));
      response.end(text);
    } catch {
      // `Request` refuses methods such as TRACE.
      response.destroy();
    }
  };
}
