/** The receiver's port. This file stays small, since `run --auto` loads it before it starts any program. */

import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import type { Handler } from "./handler.ts";

const MAX_CONNECTIONS = 512;
const REQUEST_TIMEOUT_MS = 30_000;

export interface Listener {
  url: string;
  server: Server;
}

/** Rejects when the port can't be had. `loadHandler` is called at the first request. */
export async function listen(host: string, port: number, loadHandler: () => Promise<Handler>): Promise<Listener> {
  let handler: Promise<Handler> | undefined;
  const server = createServer((request, response) => {
    (handler ??= loadHandler()).then((handle) => handle(request, response)).catch(() => response.destroy());
  });
  Object.assign(server, { maxConnections: MAX_CONNECTIONS, requestTimeout: REQUEST_TIMEOUT_MS });
  await once(server.listen(port, host), "listening");
  return { server, url: `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}` };
}
