import { attempt } from "../../core/attempt.ts";
import { generateSpanId } from "../../core/context/ids.ts";
import { openSpan } from "../../core/context/span.ts";
import { type Client, idsUnder } from "../client.ts";
import { printWarning } from "../page_state.ts";
import { MAX_SCOPE_MS } from "../scopes.ts";
import { contextInMeta } from "../trace_context.ts";
import type { EmitSpan } from "./load_details.ts";
import type * as Timings from "./timings.ts";

/** An app's first requests often start a little after the `load` event. */
const LINGER_MS = 1000;

/** Records the document's load, under the server's `traceparent` meta tag, once however often the SDK starts. */
export function captureDocumentLoad(client: Client): void {
  const { page } = client;
  const load = page.load ??= openSpan(contextInMeta());
  client.note?.(load.context, { tag: "navigation", trigger: "load", url: location.href });

  // The browser keeps these timings for whoever asks later, so the code that reads them need not hold up the page.
  const timings = import("./timings.ts").catch((error) => client.warn(`the timings did not load: ${error}`));
  const withTimings = (use: (module: typeof Timings) => void) => timings.then((module) => attempt(() => use(module!)));
  withTimings((module) => module.warnOfUnknownOptions(client.settings, printWarning));
  withTimings((module) => module.captureVitals(client, load.context));

  const emitSpan: EmitSpan = (name, start, end, fields) =>
    client.emit({
      kind: "span",
      ...idsUnder(load.context),
      spanId: generateSpanId(),
      // Not from `timeOrigin`, which falls behind while the device sleeps.
      timestamp: new Date(Date.now() - performance.now() + end).toISOString(),
      name,
      status: "success",
      duration_ms: Math.round((end - start) * 10) / 10,
      ...fields,
    });

  function finish(): void {
    if (page.isLoadRecorded || client.signal.aborted) return;
    page.isLoadRecorded = true;
    const [timing] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];
    const ids = { spanId: load.context.parentSpanId, parentSpanId: load.parentSpanId };
    emitSpan(`load ${new URL(timing.name).pathname}`, 0, timing.loadEventEnd || performance.now(), ids);
    withTimings((module) => module.recordLoadDetails(timing, emitSpan));
  }

  function onLoaded(): void {
    client.scopes.open(load.context, LINGER_MS);
    // The timing is complete only after the event.
    setTimeout(() => attempt(finish));
  }

  if (page.isLoadRecorded) return;
  if (document.readyState === "complete") return onLoaded();
  client.scopes.open(load.context, MAX_SCOPE_MS);
  addEventListener("load", onLoaded, { signal: client.signal });
  // A visitor who gives up on a slow page is worth a record too.
  client.listen("pagehide", finish);
}
