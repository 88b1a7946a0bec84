/** Prisma: the line that awaits an operation, for the records of the driver under its driver adapter. */

import type { Foreign, Hook } from "../../hook.ts";
import { currentCaller, runAsCaller } from "../callers.ts";

/** Where every Prisma client looks for a tracing helper, whether it is bundled or generated into the project. */
const HELPER_KEY = "PRISMA_INSTRUMENTATION";

/** Prisma's own idle helper, but for noting the caller of an operation. */
const helper = {
  isEnabled: () => false,
  getTraceParent: () => "00-10-10-00",
  dispatchEngineSpans: (_spans: unknown, logs?: unknown[], emit?: (log: unknown) => void) =>
    logs?.forEach((log) => emit?.(log)),
  getActiveContext() {},
  runInChildSpan: (span: Foreign, run: () => unknown) =>
    span?.name === "operation" ? runAsCaller({ stack: currentCaller().stack }, run) : run(),
};

export const prismaHook: Hook = {
  name: "prisma",
  packages: { "@prisma/client": ["6.1", "8"] },
  setUp(tools) {
    // Prisma's OpenTelemetry package uses the same place, and goes first.
    if (HELPER_KEY in globalThis) return false;
    Object.defineProperty(globalThis, HELPER_KEY, { value: { helper }, writable: true, configurable: true });
    tools.onStop(() => {
      if ((globalThis as Foreign)[HELPER_KEY]?.helper === helper) Reflect.deleteProperty(globalThis, HELPER_KEY);
    });
  },
};
