/**
 * `run --auto` offers its receiver to every child, by `OTEL_EXPORTER_OTLP_ENDPOINT`. Given that variable, workerd sends
 * spans of all that it does, which is mostly miniflare's own traffic. So the workerd that miniflare starts is not given it.
 */

import type { Foreign } from "../../../auto/hook.ts";
import { patchFunction } from "../../../auto/patch.ts";
import { builtin } from "../../../core/runtime.ts";
import { RECEIVER_VARIABLE } from "../../../otel/own_names.ts";

const MINIFLARE = /[\\/]miniflare[\\/]dist[\\/]/;
const WORKERD = /workerd[^\\/]*$/;

function patchSpawn(): void {
  patchFunction(builtin("child_process"), "spawn", (call, [command, args, options]) => {
    const { OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...env } = options?.env ?? {};
    // An endpoint of the user's own stays.
    const isOurs = WORKERD.test(command) && endpoint && endpoint === env[RECEIVER_VARIABLE];
    return isOurs ? call([command, args, { ...options, env }]) : call();
  });
}

/** It changes nothing in a process that loads no miniflare. */
export function keepReceiverFromWorkerd(): void {
  let isSeen = false;
  patchFunction(builtin<Foreign>("module")?.prototype, "load", (call, [path]) => {
    if (!isSeen && MINIFLARE.test(path)) {
      isSeen = true;
      patchSpawn();
    }
    return call();
  });
}
