/** ioredis and node-redis. A record has the command's name, and never a key or a value. */

import { currentContext, type TraceContext } from "../../../core/context/context.ts";
import type { Foreign, Hook, HookTools } from "../../hook.ts";
import { type Caller, currentCaller, pinCaller } from "../callers.ts";
import { beginWait } from "../pools.ts";
import { type Asked, beforeCall, createRecorder, type OpenQuery, type Recorder, runIn, settle } from "../recorder.ts";

/** An app may pass a whole line for a name, with its key in it. */
const COMMAND_NAME = /^[a-z][a-z._]{0,30}$/;
const HANDSHAKE = /^(?:hello|auth|client|readonly|asking)$/;
/** Answers after which the client asks again by itself. */
const REDIRECTION = /^(?:MOVED|ASK|NOSCRIPT) /;

function recorderFor(tools: HookTools): Recorder {
  return createRecorder(tools, {
    provider: "redis",
    errorCode: (error) => /^[A-Z]{3,20}(?= )/.exec(error.message)?.[0],
  });
}

function askedOf(name: unknown, values: unknown, isBatched: boolean): Asked {
  const operation = String(name).toLowerCase();
  const isName = COMMAND_NAME.test(operation);
  return { operation: isName ? operation : "command", values: isName ? values : [name, values], isBatched };
}

function unlessRedirected(query: OpenQuery): OpenQuery {
  return { ...query, fail: (error: Foreign) => REDIRECTION.test(error?.message) ? query.drop() : query.fail(error) };
}

export const ioredisHook: Hook = {
  name: "ioredis",
  packages: { ioredis: ["5", "7"] },
  setUp(tools) {
    const recorder = recorderFor(tools);
    /** A command is sent again once the connection is ready, and after a reconnection. */
    const seen = new WeakSet<object>();
    /** An automatic pipeline holds the commands of many requests. */
    const queuedBy = new WeakMap<object, [TraceContext | undefined, Caller]>();

    tools.onLoad("ioredis", "built/Pipeline.js", (exports) => {
      tools.patch(exports.default.prototype, "sendCommand", (call, [command]) => {
        queuedBy.set(command, [currentContext(), currentCaller()]);
        return call();
      });
    });
    tools.onLoad("ioredis", "built/Redis.js", (exports) => {
      tools.patch(exports.default.prototype, "sendCommand", (call, [command, pipeline], client) => {
        if (seen.has(command)) return call();
        seen.add(command);
        const asked = askedOf(command.name, command.args, !!pipeline);
        const isSettingUp = client.status === "connect" && /^(?:info|select)$/.test(asked.operation!);
        if (isSettingUp || HANDSHAKE.test(asked.operation!)) return call();

        const [context, caller] = queuedBy.get(command) ?? [currentContext()];
        const query = unlessRedirected(runIn(context, () => recorder.begin(asked, caller)));
        beforeCall(command, "resolve", query.succeed);
        beforeCall(command, "reject", query.fail);
        return call();
      });
    });
  },
};

function traceQueue(recorder: Recorder, prototype: Foreign, onQueued: () => void): void {
  const begin = ([name, ...values]: unknown[], isBatched: boolean, caller?: Caller): OpenQuery =>
    unlessRedirected(recorder.begin(askedOf(name, values, isBatched), caller));

  recorder.tools.patch(prototype, "addCommand", (call, [args, options]) => {
    onQueued();
    const name = String(args[0]).toLowerCase();
    const isSettingUp = name === "select" && options?.asap !== undefined;
    return isSettingUp || HANDSHAKE.test(name) ? call() : settle(begin(args, !!options?.chainId), call);
  });
  recorder.tools.patch(prototype, "addBatch", (call, [commands]) => {
    const caller = currentCaller();
    return call().map((reply: unknown, at: number) => settle(begin(commands[at].args, true, caller), () => reply));
  });
}

export const redisHook: Hook = {
  name: "redis",
  packages: { "@redis/client": ["1", "7"] },
  setUp(tools) {
    const recorder = recorderFor(tools);
    let queued = 0;
    tools.onLoad("@redis/client", "dist/lib/client/commands-queue.js", (exports) => {
      traceQueue(recorder, exports.default.prototype, () => queued++);
    });
    tools.onLoad("@redis/client", "dist/lib/client/index.js", (exports) => {
      // A client that is closed or offline refuses a command before it reaches the queue.
      tools.patch(exports.default.prototype, "sendCommand", (call, [[name, ...values]]) => {
        const before = queued;
        const reply = call();
        return queued > before ? reply : settle(recorder.begin(askedOf(name, values, false)), () => reply);
      });
    });
    tools.onLoad("@redis/client", "dist/lib/client/pool.js", ({ RedisClientPool }) => {
      tools.patch(RedisClientPool.prototype, "execute", (call, [task, ...rest]) => {
        const [context, caller] = [currentContext(), currentCaller()];
        const wait = beginWait(recorder, caller);
        const run = (client: unknown): unknown => {
          wait.succeed();
          return runIn(context, () => pinCaller(caller, () => task(client)));
        };
        return settle(wait, () => call([run, ...rest]));
      });
    });
  },
};
