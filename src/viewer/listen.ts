/** Serves a read-only Fetch handler on loopback, through `node:http`, which every runtime has. */

import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";

export const LOOPBACK = "127.0.0.1";

type Handler = (request: Request) => Promise<Response>;

async function respond(handler: Handler, incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
  const { method, url } = incoming;
  if (method !== "GET" && method !== "HEAD") return void outgoing.writeHead(405, { allow: "GET, HEAD" }).end();
  const hangUp = new AbortController();
  outgoing.on("close", () => hangUp.abort());
  const headers = Object.entries(incoming.headers).map(([name, value]): [string, string] => [name, String(value)]);
  const response = await handler(new Request(`http://${LOOPBACK}${url}`, { method, headers, signal: hangUp.signal }));
  const body = new Uint8Array(await response.arrayBuffer());
  outgoing.writeHead(response.status, Object.fromEntries(response.headers)).end(body);
}

/** Rejects when the port can't be had. */
export async function listen(handler: Handler, port: number): Promise<Server> {
  const server = createServer((incoming, outgoing) => {
    // The handler answers its own failures, so this is an address or a header that no `Request` can have.
    respond(handler, incoming, outgoing).catch(() => outgoing.writeHead(400).end());
  });
  await once(server.listen(port, LOOPBACK), "listening");
  return server;
}
