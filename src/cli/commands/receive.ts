import { once } from "node:events";
import { join } from "node:path";
import process from "node:process";
import { DEFAULT_FILENAME, logDirOf } from "../../core/log_location.ts";
import { readEnv } from "../../core/runtime.ts";
import { QueryError } from "../../query/query_error.ts";
import { word } from "../../query/wording.ts";
import type { Options } from "../options.ts";
import { isLoopback, TOKEN_VARIABLE } from "../receive/admission.ts";
import { createHandler } from "../receive/handler.ts";
import { listen, type Listener } from "../receive/listen.ts";
import { createStore } from "../receive/store.ts";
import { print, toJson, warn } from "../terminal.ts";

const DEFAULT_PORT = 4318;
const MAX_PORT = 65_535;

interface ReceiveOptions extends Options {
  host?: string;
  port?: number;
  logDir?: string;
  maxSize?: number;
}

export async function run(options: ReceiveOptions): Promise<number> {
  const { port = DEFAULT_PORT, logDir, maxSize } = options;
  const host = (options.host ?? "127.0.0.1").replace(/^\[(.*)\]$/, "$1");
  const token = readEnv(TOKEN_VARIABLE)?.trim();
  if (port > MAX_PORT) throw new QueryError("usage", `--port must be at most ${MAX_PORT}.`);
  if (!token && !isLoopback(host)) {
    const reason = `Other machines could reach ${word(host)}, so set ${TOKEN_VARIABLE} to a secret.`;
    throw new QueryError("usage", `${reason} Senders then give it as a bearer token.`);
  }

  const write = createStore({ logDir, maxSize }, warn);
  const handler = createHandler({
    token,
    note: warn,
    store: (batches) => write(batches.flatMap(({ records }) => records)),
  });
  let listener: Listener;
  try {
    listener = await listen(host, port, () => Promise.resolve(handler));
  } catch (error) {
    await warn(`Can't listen on port ${port}: ${(error as Error).message}. Give another --port, or 0 for a free one.`);
    return 1;
  }

  const { url, server } = listener;
  const stopped = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  const file = join(logDirOf({ logDir }), DEFAULT_FILENAME);
  const text = `Receiving OTLP/HTTP at ${url} into ${
    word(file)
  } (Ctrl-C stops it). Metrics are accepted, but not kept.`;
  await print(options.json ? toJson({ url, file }) : text);
  await stopped;
  server.close();
  server.closeAllConnections();
  return 0;
}
