/** Calls of the global `fetch`. */

import type { FetchArguments } from "../../instrument/outbound/fetch_arguments.ts";
import { readCall, traceFetch } from "../../instrument/outbound/http_call.ts";
import type { Hook } from "../hook.ts";
import { mappingOf } from "./hooked_call.ts";

export const fetchHook: Hook = {
  name: "fetch",
  setUp({ patch, options: { telemetry, propagateTo } }) {
    const options = { telemetry, propagateTo, isHook: true };
    const isPatched = patch(globalThis, "fetch", (call, given) => {
      const [input, init] = given;
      // Headers that come as an iterator can be read only once.
      const isIterator = typeof init?.headers?.next === "function";
      const args = (isIterator ? [input, { ...init, headers: [...init.headers] }] : given) as FetchArguments;
      const mapping = mappingOf(readCall(args));
      return mapping ? traceFetch(options, mapping, (...sent) => call(sent), args) : call(args);
    });
    if (!isPatched) return false;
  },
};
