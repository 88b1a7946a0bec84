/**
 * Next puts its cache around `fetch`, and makes the real call later, from a stack that has none of the app's frames.
 * So the stack is taken above the cache, and the call is recorded beneath it, where a hit never arrives.
 */

import type * as AsyncHooks from "node:async_hooks";
import type { Foreign, HookTools } from "../../../auto/hook.ts";
import { patchFunction } from "../../../auto/patch.ts";
import type { WatchedRequest } from "../../../auto/servers/open_requests.ts";
import { builtin } from "../../../core/runtime.ts";
import { currentRequest } from "../../../instrument/inbound/request.ts";
import { type CapturedStack, captureStack, siteOf } from "../../../source/call_site.ts";

/** Next sets this global just before it replaces `fetch`: for the first request, and again after each edit. */
const IS_PATCHED = Symbol.for("next-patch");

export function keepCallSites({ onStop }: HookTools): void {
  const callers = new (builtin<typeof AsyncHooks>("async_hooks")!.AsyncLocalStorage)<CapturedStack>();
  const host = globalThis as Foreign;
  let isPatched: unknown = host[IS_PATCHED];
  let undoAbove: (() => void) | undefined;

  const undoBeneath = patchFunction(host, "fetch", (call) => {
    const request: WatchedRequest | undefined = currentRequest();
    const latest = request?.work?.at(-1);
    const result = call();
    const begun = request?.work?.at(-1);
    if (begun && begun !== latest) begun.record.site ??= siteOf(callers.getStore());
    return result;
  });

  function patchAbove(): void {
    undoAbove?.();
    undoAbove = patchFunction(host, "fetch", (call) => callers.run(captureStack(), call));
  }

  Object.defineProperty(host, IS_PATCHED, {
    configurable: true,
    get: () => isPatched,
    set(value) {
      isPatched = value;
      if (value) queueMicrotask(patchAbove);
    },
  });
  onStop(() => {
    Object.defineProperty(host, IS_PATCHED, { value: isPatched, writable: true, configurable: true });
    undoAbove?.();
    undoBeneath?.();
  });
}
