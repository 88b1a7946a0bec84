/** The errors of a request in NestJS, whose exception filters answer them. The route comes from Express or Fastify. */

import { builtin } from "../../core/runtime.ts";
import { noteError } from "../../instrument/inbound/node_request.ts";
import type { Foreign, Hook, HookTools } from "../hook.ts";

const EXCEPTIONS_HANDLER = "exceptions/exceptions-handler.js";

function hookExceptions({ patch }: HookTools, { ExceptionsHandler }: Foreign): void {
  patch(ExceptionsHandler.prototype, "next", (call, [error, host]) => {
    const request = host.getArgByIndex(0);
    noteError(request.raw ?? request, error);
    return call();
  });
}

export const nestHook: Hook = {
  name: "nest",
  packages: { "@nestjs/core": ["9", "13"] },
  setUp(tools) {
    // Nest's files fail for good if they are loaded before `reflect-metadata`. By the time it listens, they have been.
    tools.patch(builtin<Foreign>("net")?.Server.prototype, "listen", (call) => {
      if ("defineMetadata" in Reflect) {
        tools.load("@nestjs/core", EXCEPTIONS_HANDLER, (file) => hookExceptions(tools, file));
      }
      return call();
    });
  },
};
