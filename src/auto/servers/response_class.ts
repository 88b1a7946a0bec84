/** Sees a `Response` from 400 up being made, which is the only moment at which its line and its text are at hand. */

import { attempt } from "../../core/attempt.ts";
import { currentRequest } from "../../instrument/inbound/request.ts";
import type { Foreign, HookTools } from "../hook.ts";
import { noteAnswer, readableText } from "./answer.ts";

const standIns = new WeakSet<object>();

function noteMade(body: unknown, init: ResponseInit): void {
  // A copy, as middleware makes to change a header, is not where the answer comes from.
  if (init instanceof Response) return;
  noteAnswer(currentRequest(), init.status!, readableText(body, new Headers(init.headers).get("content-type")));
}

function standInFor(Original: Foreign): Foreign {
  const hasInstance = (value: unknown): boolean => value instanceof Original;
  const standIn: Foreign = new Proxy(Original, {
    construct(_, args, newTarget) {
      const response = Reflect.construct(Original, args, newTarget === standIn ? Original : newTarget);
      if (args[1]) attempt(() => args[1].status >= 400 && noteMade(args[0], args[1]));
      return response as object;
    },
    // The class of `@hono/node-server` knows itself by identity.
    get: (_, key, receiver) => key === Symbol.hasInstance && receiver === standIn ? hasInstance : Original[key],
  });
  standIns.add(standIn);
  return standIn;
}

/** It may be called for each request, since `@hono/node-server` brings a `Response` of its own as it starts. */
export function watchResponses({ patch, onStop }: HookTools): void {
  const Original = globalThis.Response;
  if (standIns.has(Original)) return;
  patch(Original, "json", (call, [data, init]) => {
    const response = call();
    if (init?.status >= 400) {
      noteAnswer(currentRequest(), init.status, readableText(JSON.stringify(data), "text/plain"));
    }
    return response;
  });

  const standIn = standInFor(Original);
  const install = (value: unknown): void => {
    Reflect.defineProperty(globalThis, "Response", { value, writable: true });
    Reflect.defineProperty(Original.prototype, "constructor", { value });
  };
  install(standIn);
  onStop(() => globalThis.Response === standIn && install(Original));
}
