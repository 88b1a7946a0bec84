/** Calls of the global `fetch`. */

import type { FetchArguments } from "../../instrument/outbound/fetch_arguments.ts";
import { readCall, traceFetch } from "../../instrument/outbound/http_call.ts";
import type { Hook } from "../hook.ts";
import { mappingOf } from "./hooked_call.ts";

export const fetchHook: Hook = {
  name: "fetch",
  setUp({ patch, options: { telemetry, propagateTo } }) {
    const options = { telemetry, propagateTo, isHook: true };
    const isPatched = patch(globalThis, "fetch", (call, args) => {
      const mapping = mappingOf(readCall(args as FetchArguments));
      return mapping ? traceFetch(options, mapping, (...sent) => call(sent), args as FetchArguments) : call();
    });
    if (!isPatched) return false;
  },
};
