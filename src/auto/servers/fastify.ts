/** The route and the errors of a request in Fastify, which announces each instance on a channel. */

import { attempt } from "../../core/attempt.ts";
import { inboundOf } from "../../instrument/inbound/node_request.ts";
import { watchErrors } from "../../integrations/fastify/errors.ts";
import { type CapturedStack, captureStack } from "../../source/call_site.ts";
import type { Foreign, Hook, HookTools } from "../hook.ts";
import { noteAnswer } from "./answer.ts";
import type { WatchedRequest } from "./open_requests.ts";
import { registeringLine } from "./own_line.ts";

function hookInstance({ patch }: HookTools, fastify: Foreign): void {
  const registrations = new Map<string, CapturedStack>();
  fastify.addHook("onRoute", ({ method, url }: Foreign) => {
    for (const each of [method].flat()) registrations.set(`${each} ${url}`, captureStack());
  });

  function noteRoute(request: Foreign, reply: Foreign): void {
    const inbound: WatchedRequest | undefined = inboundOf(request.raw);
    if (!inbound) return;
    inbound.findRoute = () => request.routeOptions.url;
    inbound.registeredAt = () => registeringLine(registrations.get(`${request.method} ${request.routeOptions.url}`));
    // An async handler sets the status and returns its body, which Fastify sends later from a stack of its own.
    for (const method of ["code", "status"]) patch(Object.getPrototypeOf(reply), method, noteStatus);
  }

  fastify.addHook("onRequest", (request: Foreign, reply: Foreign, done: () => void) => {
    attempt(() => noteRoute(request, reply));
    done();
  });
  watchErrors(fastify);
}

function noteStatus(call: () => unknown, [status]: Foreign[], reply: Foreign): unknown {
  if (status >= 400) noteAnswer(inboundOf(reply.request.raw), Number(status));
  return call();
}

export const fastifyHook: Hook = {
  name: "fastify",
  packages: { fastify: ["4.10", "6"] },
  setUp(tools) {
    tools.subscribe("fastify.initialization", ({ fastify }) => {
      if (/^[45]\./.test(fastify.version)) hookInstance(tools, fastify);
    });
  },
};
