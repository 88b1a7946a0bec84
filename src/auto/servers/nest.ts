/** The errors of a request in NestJS, whose exception filters answer them. The route comes from Express or Fastify. */

import { builtin } from "../../core/runtime.ts";
import { inboundOf, noteError } from "../../instrument/inbound/node_request.ts";
import { currentRequest, noteThrown } from "../../instrument/inbound/request.ts";
import { type CapturedStack, captureStack } from "../../source/call_site.ts";
import type { Foreign, Hook, HookTools } from "../hook.ts";
import { hookNestLogger } from "../logging/nest_logger.ts";
import { serverPrototypes } from "./node_http.ts";
import type { WatchedRequest } from "./open_requests.ts";
import { registeringLine } from "./own_line.ts";

/** Compilers put a helper that applies decorators at the top of the app's own file. */
const HELPER_FRAME = /^\s*at \S*decorate .*$/gim;

/** Where each controller method was decorated with its route. */
const registrations = new WeakMap<object, CapturedStack>();

function hookMetadata(tools: HookTools): void {
  tools.patch(Reflect, "defineMetadata", (call, [key, _value, target]) => {
    // Nest's files can't be loaded ahead of the app, and its logger is first used to say why the app can't start.
    if (key === "__injectable__" && target.name === "ConsoleLogger") hookNestLogger(tools, target);
    if (key === "method" && typeof target === "function") registrations.set(target, captureStack());
    return call();
  });
}

function hookHandlers({ patch }: HookTools, { InterceptorsConsumer }: Foreign): void {
  // Each call of a controller's method passes here, with interceptors or without.
  patch(InterceptorsConsumer.prototype, "intercept", (call, [_interceptors, [req], _controller, method]) => {
    const request: WatchedRequest | undefined = inboundOf(req?.raw ?? req);
    const captured = registrations.get(method);
    if (request && captured) {
      request.registeredAt = () => registeringLine({ stack: String(captured.stack).replace(HELPER_FRAME, "") });
    }
    return call();
  });
}

function hookExceptions({ patch }: HookTools, { ExceptionsHandler }: Foreign): void {
  patch(ExceptionsHandler.prototype, "next", (call, [error, host]) => {
    const request = host.getArgByIndex(0);
    noteError(request.raw ?? request, error);
    return call();
  });
}

/** Nest logs the error of a file's stream, and keeps it from the response. */
function hookFiles({ patch }: HookTools, { StreamableFile }: Foreign): void {
  const watched = new WeakSet<object>();
  patch(StreamableFile.prototype, "getStream", (call) => {
    const stream = call();
    const request = currentRequest();
    if (request && !watched.has(stream)) {
      watched.add(stream);
      stream.on(builtin<Foreign>("events").errorMonitor, (error: unknown) => noteThrown(request, error));
    }
    return stream;
  });
}

function hookLoadedNest(tools: HookTools): void {
  tools.load("@nestjs/core", "exceptions/exceptions-handler.js", (file) => hookExceptions(tools, file));
  tools.load("@nestjs/core", "interceptors/interceptors-consumer.js", (file) => hookHandlers(tools, file));
  tools.load("@nestjs/common", "file-stream/streamable-file.js", (file) => hookFiles(tools, file));
}

/** Apart from Nest's hook, since an app can have this package without Nest. */
export const metadataHook: Hook = {
  name: "reflect-metadata",
  packages: { "reflect-metadata": ["0.1", "1"] },
  setUp: (tools) => tools.onLoad("reflect-metadata", "Reflect.js", () => hookMetadata(tools)),
};

export const nestHook: Hook = {
  name: "nest",
  packages: { "@nestjs/core": ["9", "13"], "@nestjs/common": ["9", "13"] },
  setUp(tools) {
    // Nest's files fail for good if they are loaded before `reflect-metadata`. By the time it listens, they have been.
    for (const prototype of serverPrototypes()) {
      tools.patch(prototype, "listen", (call) => {
        if ("defineMetadata" in Reflect) hookLoadedNest(tools);
        return call();
      });
    }
  },
};
