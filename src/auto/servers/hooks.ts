import type { Hook } from "../hook.ts";
import { expressHook } from "./express.ts";
import { fastifyHook } from "./fastify.ts";
import { honoHook } from "./hono.ts";
import { koaHook } from "./koa.ts";
import { metadataHook, nestHook } from "./nest.ts";
import { nodeHttpHook } from "./node_http.ts";
import { bunServeHook, denoServeHook } from "./serve.ts";
import { requestsHook } from "./watch_requests.ts";

/** A server's hook begins and ends a request. A framework's only adds its route and its errors. */
export const SERVER_HOOKS: readonly Hook[] = [
  requestsHook,
  nodeHttpHook,
  denoServeHook,
  bunServeHook,
  expressHook,
  fastifyHook,
  honoHook,
  koaHook,
  nestHook,
  metadataHook,
];
