import type { TraceContext } from "../../core/context/context.ts";
import { onCLS, onFCP, onINP, onLCP, onTTFB } from "../../vendor/web_vitals.ts";
import type { Client } from "../client.ts";

/** Records the five Web Vitals under the document's load. */
export function captureVitals(client: Client, { traceId, parentSpanId }: TraceContext): void {
  const { enabled, reportAllChanges } = client.settings.vitals;
  if (!enabled || client.signal.aborted) return;
  const { page } = client;
  const isWatching = !!page.emitVital;
  page.emitVital = client.emit;
  if (isWatching) return;

  // The vitals are those of the page that was loaded, wherever the visitor is when they are final.
  const { pathname } = new URL(performance.getEntriesByType("navigation")[0]?.name ?? location.href);
  for (const watch of [onFCP, onLCP, onINP, onTTFB, onCLS]) {
    watch(({ name, value, rating }) => {
      const unit = name === "CLS" ? undefined : "ms";
      page.emitVital!({
        kind: "metric",
        traceId,
        parentSpanId,
        name: `web_vital_${name.toLowerCase()}${unit ? "_ms" : ""}`,
        value: Math.round(value * 10_000) / 10_000,
        unit,
        attrs: { rating, page: pathname },
      });
    }, { reportAllChanges });
  }
}
