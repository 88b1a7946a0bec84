/**
 * Maps the frames of modules that `ssrLoadModule` ran, as older frameworks and hand-written servers do.
 * Those of Vite's module runner need that only on Deno, since elsewhere the runtime maps them.
 */

import type { Foreign } from "../../auto/hook.ts";
import { patchFunction } from "../../auto/patch.ts";
import { attempt } from "../../core/attempt.ts";
import { builtin, isDeno } from "../../core/runtime.ts";
import { currentRequest, noteThrown } from "../../instrument/inbound/request.ts";
import { formatPosition, parseFrame } from "../../source/frames.ts";
import { type MapFinder, mapStacksWhenRecording } from "../../source/source_maps.ts";
import { isMapped, noteAsMapped } from "./mapped_frames.ts";
import { settleError } from "./server_error.ts";
import type { DevServer } from "./vite_types.ts";

/** Deno maps no evaluated code, and writes this after its name. */
const EVALUATED_BY_DENO = /, <anonymous>$/;

/** Returns what undoes it. */
export function mapServerFrames(server: DevServer): () => void {
  const { ssrRewriteStacktrace } = server;
  let hasUnmappedModules = false;

  const findMap: MapFinder = (given) => {
    const file = given.replace(EVALUATED_BY_DENO, "");
    const mayBeUnmapped = isDeno() || hasUnmappedModules && !builtin<NodeJS.Process>("process")!.sourceMapsEnabled;
    if (!mayBeUnmapped) return undefined;
    const { moduleGraph } = server.environments?.ssr ?? server;
    if (!moduleGraph.getModuleById(attempt(() => decodeURI(file)) ?? file)) return undefined;
    return (line, column) => {
      const position = { file, line, column };
      if (file === given && isMapped(position)) return position;
      const frame = `    at ${formatPosition(position)}`;
      const rewritten = ssrRewriteStacktrace(frame);
      // Vite leaves a frame alone if its module was edited since, and that line would mislead.
      return rewritten === frame ? undefined : parseFrame(rewritten);
    };
  };

  patchFunction(server, "ssrLoadModule", (call, [, options]) => {
    hasUnmappedModules = true;
    const loading = call();
    if (options?.fixStacktrace) loading.catch((error: Foreign) => attempt(() => noteAsMapped(error)));
    return loading;
  });
  // A server calls this on the error that fails its request, which it may then answer in any way.
  patchFunction(server, "ssrFixStacktrace", (call, [error]) => {
    settleError(error);
    const request = currentRequest();
    if (request) noteThrown(request, error);
    return call();
  });
  patchFunction(server, "ssrRewriteStacktrace", (call) => {
    const stack = call();
    noteAsMapped({ stack });
    return stack;
  });
  return mapStacksWhenRecording(findMap);
}
